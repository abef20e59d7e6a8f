//! Dropping an engine gives back its heap and its machine code. This is a binary of its own,
//! since it measures the whole process.
#![cfg(target_os = "linux")]

use davit::{Engine, Language};

fn address_space_in_pages() -> usize {
    let status = std::fs::read_to_string("/proc/self/statm").unwrap();
    status.split(' ').next().unwrap().parse().unwrap()
}

#[test]
fn engines_come_and_go_in_constant_space() {
    let use_engines = |count| {
        for _ in 0..count {
            let mut engine = Engine::new(Language::Davit);
            let program = ": square dup * ;  1000000 3 square <array> val: kept  kept size";
            assert_eq!(engine.eval(program).unwrap(), [1_000_000.into()]);
        }
        address_space_in_pages()
    };
    let (settled, later) = (use_engines(5), use_engines(50));
    assert!(later < settled + 4096, "{settled} pages grew to {later}");
}
