//! Single files that threads and cluster tasks share: compressed lines, and HDT.

use std::fs;

use crate::support::packing::compressed;
use crate::support::sandbox::*;

/// Lines that hardly compress, so that a small dump has many stretches. One is very long.
fn noisy() -> String {
    let mut random = fastrand::Rng::with_seed(1);
    let mut word = |len: usize| (0..len).map(|_| random.alphanumeric()).collect::<String>();
    let line = |n: usize| {
        format!(
            "<http://e.org/s{}> <http://e.org/p{}> \"{}\" .\r\n",
            n / 3,
            n % 7,
            word(if n == 9000 { 900_000 } else { n % 200 })
        )
    };
    (0..24_000).map(line).collect()
}

fn packings(text: &str) -> [Vec<u8>; 4] {
    let parts = |ending| {
        text.as_bytes().chunks(150_001).flat_map(|part| compressed(ending, part)).collect()
    };
    [compressed("bz2", text.as_bytes()), parts("bz2"), parts("gz"), parts("zst")]
}

fn run_bytes(sandbox: &Sandbox) -> u64 {
    let spills = sandbox.list("w").into_iter().filter(|name| name.contains("spill"));
    spills.map(|name| fs::metadata(sandbox.path(&format!("w/{name}"))).unwrap().len()).sum()
}

#[test]
fn four_tasks_each_read_a_part_and_give_the_bytes_of_one_process() {
    let text = noisy() + "no statement\n";
    let expected = Sandbox::with("dump", &text).ok("statix infer dump -o -");
    for (number, bytes) in packings(&text).iter().enumerate() {
        let (sandbox, job) = (Sandbox::with("dump", bytes), "statix infer dump -o - --work w");
        sandbox.ok(&format!("{job} --step prepare"));
        let sizes = [3, 1, 1, 0, 2].map(|task| {
            let before = run_bytes(&sandbox);
            sandbox.ok(&format!("{job} --step read --task {task}/4"));
            run_bytes(&sandbox) - before
        });
        assert!(
            sizes[2] == 0 && sizes.iter().all(|&size| size < run_bytes(&sandbox) / 2),
            "{number}: {sizes:?}"
        );
        let outcome = sandbox.run(job);
        assert!(
            outcome.out == expected && !outcome.err.contains("] read"),
            "{number}: {}",
            outcome.err
        );
        assert!(outcome.err.contains("dump:24001: skipped"), "{number}: {}", outcome.err);
    }
}

#[test]
fn damage_anywhere_in_a_divided_file_is_found() {
    for (number, bytes) in packings(&noisy()).iter().enumerate() {
        let (len, last) = (bytes.len(), bytes.len() - 3);
        let flipped = |at: usize| [&bytes[..at], &[bytes[at] ^ 0x10], &bytes[at + 1..]].concat();
        for damaged in
            [flipped(len / 3), flipped(len / 4 * 3), flipped(last), bytes[..last].to_vec()]
        {
            let outcome = Sandbox::with("dump", damaged).run("statix infer dump --work w");
            assert!(
                outcome.status == Some(1) && outcome.err.contains("fetch the file again"),
                "{number}: {}",
                outcome.err
            );
        }
    }
}

#[test]
fn compressed_lines_that_go_on_as_turtle_are_read_in_order() {
    let text =
        format!("{}<a:s> <a:p> \"\"\"\n{}\"\"\" .\n", noisy(), things("quoted", 9000, "Fake", ""));
    for bytes in [&packings(&text)[2], &gzip(&text)] {
        assert!(Sandbox::with("dump", bytes).ok("statix infer dump").starts_with("24,001 triples"));
    }
}

/// `tools/hdt` has written it from the lines beside it.
const HDT: &[u8] = include_bytes!("../../data/sample.hdt.zst");
const LINES: &[u8] = include_bytes!("../../data/sample.nt.zst");

#[test]
fn hdt_gives_what_its_lines_give_and_its_damage_is_found() {
    let (sandbox, hdt) = (Sandbox::with("lines", LINES), zstd::decode_all(HDT).unwrap());
    sandbox.put("dump.hdt", &hdt);
    sandbox.put("packed", HDT);
    let job = "statix infer dump.hdt -o - --work w";
    ["prepare", "read --task 1/2"]
        .iter()
        .for_each(|step| drop(sandbox.ok(&format!("{job} --step {step}"))));
    assert!(sorted_lines(&sandbox.ok(job)) == sorted_lines(&sandbox.ok("statix infer lines -o -")));
    let expected = sandbox.ok("statix infer lines -o - --to ttl");
    for line in
        ["statix infer dump.hdt --strict", "statix infer packed", "cat dump.hdt | statix infer -"]
    {
        assert!(sandbox.ok(&format!("{line} -o - --to ttl")) == expected, "{line}");
    }
    for at in [20].into_iter().chain((1..=16).map(|part| hdt.len() * part / 16 - 1)) {
        for damaged in [[&hdt[..at], &[hdt[at] ^ 1], &hdt[at + 1..]].concat(), hdt[..at].to_vec()] {
            sandbox.put("dump.hdt", damaged);
            sandbox.fails("statix infer dump.hdt", 1, &["HDT file is", "fetch the file again"]);
        }
    }
}
