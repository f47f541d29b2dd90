//! The time limit of the Slurm job that this process runs in.

use std::{
    env,
    io::Read,
    process::{Command, Stdio},
    thread,
    time::{Duration, Instant, SystemTime, UNIX_EPOCH},
};

/// A busy controller must not hold up the job.
const PATIENCE: Duration = Duration::from_secs(10);

/// `None` outside Slurm, or if the job has no limit that can be found.
pub fn time_left() -> Option<Duration> {
    if let Some(end) = env::var("SLURM_JOB_END_TIME").ok().and_then(|end| end.parse().ok()).filter(|&end| end > 0) {
        return Some(
            UNIX_EPOCH.checked_add(Duration::from_secs(end))?.duration_since(SystemTime::now()).unwrap_or_default(),
        );
    }
    // Before Slurm 23.02 the controller must be asked. The number of an array also names all its other elements.
    let job = env::var("SLURM_JOB_ID").ok()?;
    let answer = ask(Command::new("squeue").args(["--noheader", "--jobs", &job, "--format", "%A %L"]))?;
    let left = answer.lines().find_map(|line| line.trim().strip_prefix(&job)?.strip_prefix(' '))?;
    parse_time(left).or_else(|| parse_time(&format!("0:{left}")))
}

fn ask(command: &mut Command) -> Option<String> {
    let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().ok()?;
    let mut pipe = child.stdout.take()?;
    let reader = thread::spawn(move || {
        let mut answer = String::new();
        pipe.read_to_string(&mut answer).ok().map(|_| answer)
    });
    let begun = Instant::now();
    while !reader.is_finished() && begun.elapsed() < PATIENCE {
        thread::sleep(Duration::from_millis(2));
    }
    let _ = child.kill();
    let _ = child.wait();
    reader.is_finished().then(|| reader.join().ok()?)?
}

/// `[D-]HH:MM:SS`.
pub fn parse_time(text: &str) -> Option<Duration> {
    let (days, rest) = text.split_once('-').unwrap_or(("0", text));
    let [hours, minutes, seconds] = rest.split(':').collect::<Vec<_>>().try_into().ok()?;
    let parts: [(&str, u64); 4] = [(days, 86_400), (hours, 3600), (minutes, 60), (seconds, 1)];
    let add = |sum: u64, (digits, unit): (&str, u64)| {
        let count: u32 = digits.parse().ok().filter(|_| digits.bytes().all(|byte| byte.is_ascii_digit()))?;
        Some(sum + u64::from(count) * unit)
    };
    parts.into_iter().try_fold(0, add).map(Duration::from_secs)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_read_as_slurm_writes_them() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let total = random.u64(..40 * 86_400);
            let (hours, rest) = (total / 3600, format!("{:02}:{:02}", total / 60 % 60, total % 60));
            assert_eq!(parse_time(&format!("{hours}:{rest}")), Some(Duration::from_secs(total)));
            assert_eq!(
                parse_time(&format!("{}-{:02}:{rest}", hours / 24, hours % 24)),
                Some(Duration::from_secs(total))
            );
        }
        for wrong in
            ["", "90", "10:00", "1-2", "-1:00:00", "1:2:3:4", "+1:00:00", "1:00:0.5", "UNLIMITED", "99999999999:0:0"]
        {
            assert_eq!(parse_time(wrong), None, "{wrong}");
        }
    }
}
