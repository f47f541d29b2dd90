//! Random fields. None is normalised.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::terms::Hamiltonian;

/// Uniform in (0, 1) at each node, and the same on any number of ranks.
pub fn random(hamiltonian: &Hamiltonian, seed: u64) -> Vec<f64> {
    let nodes = hamiltonian.space.node_numbers();
    let draw = |node: &u64, plane: u64| {
        let bits = xxh3_64_with_seed(&node.to_le_bytes(), seed ^ plane.rotate_right(16)) >> 12;
        (bits as f64 + 0.5) / (1u64 << 52) as f64
    };
    let mut values = Vec::with_capacity(hamiltonian.shape.planes() * nodes.len());
    (0..hamiltonian.shape.planes() as u64).for_each(|plane| values.extend(nodes.iter().map(|node| draw(node, plane))));
    values
}

/// Uniform about 0: a start for an eigensolve, which lacks no mode.
pub fn noise(hamiltonian: &Hamiltonian) -> Vec<f64> {
    const SEED: u64 = 0x5eed;
    random(hamiltonian, SEED).into_iter().map(|x| x - 0.5).collect()
}
