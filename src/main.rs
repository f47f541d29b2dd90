fn main() -> std::process::ExitCode {
    condensate::main()
}
