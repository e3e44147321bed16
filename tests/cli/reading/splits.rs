//! One compressed file of lines, read by several threads or cluster tasks at once.
//!
//! The reader divides such a file into *splits* at its bzip2 blocks, gzip members or zstd frames,
//! and decodes each split by itself. No line and no damage may be missed between two splits.

use std::fs;
use std::sync::LazyLock;

use crate::support::{Sandbox, compressed, flip_bits, gzip, things};

/// 24,000 lines that hardly compress, so that a small dump has many splits. One is very long.
fn noisy_lines() -> String {
    let mut random = fastrand::Rng::with_seed(1);
    let line = |n: usize| {
        let length = if n == 9000 { 900_000 } else { n % 200 };
        let word: String = (0..length).map(|_| random.alphanumeric()).collect();
        format!("<http://e.org/s{}> <http://e.org/p{}> \"{word}\" .\r\n", n / 3, n % 7)
    };
    (0..24_000).map(line).collect()
}

/// Compresses the text in parts that end in the middle of lines, and joins the streams.
fn joined_streams(ending: &str, text: &str) -> Vec<u8> {
    text.as_bytes().chunks(150_001).flat_map(|part| compressed(ending, part)).collect()
}

/// The noisy lines, and a bad line 24,001.
static TEXT: LazyLock<String> = LazyLock::new(|| noisy_lines() + "no statement\n");

/// The size of the *spills* in the work directory, which hold what the tasks have read so far.
fn spilled_bytes(sandbox: &Sandbox) -> u64 {
    let spills = sandbox.list("w").into_iter().filter(|name| name.contains("spill"));
    spills.map(|name| fs::metadata(sandbox.path(&format!("w/{name}"))).unwrap().len()).sum()
}

/// Checks that four tasks each read a part of `packed`, which holds [`TEXT`], and that together
/// they give the result of one process on the plain text.
#[track_caller]
fn assert_four_tasks_share(packed: &[u8]) {
    static EXPECTED: LazyLock<String> =
        LazyLock::new(|| Sandbox::with("dump", &*TEXT).ok("statix infer dump -o -"));

    let sandbox = Sandbox::with("dump", packed);
    let job = "statix infer dump -o - --work w";
    sandbox.run_steps(job, &["prepare"]);
    let bytes_added = [3, 1, 1, 0, 2].map(|task| {
        let before = spilled_bytes(&sandbox);
        sandbox.ok(&format!("{job} --step read --task {task}/4"));
        spilled_bytes(&sandbox) - before
    });
    assert_eq!(bytes_added[2], 0, "task 1 read again when it was repeated");
    let total = spilled_bytes(&sandbox);
    assert!(bytes_added.iter().all(|&bytes| bytes < total / 2), "{bytes_added:?}");

    let outcome = sandbox.run(job);
    assert!(outcome.stdout == *EXPECTED && !outcome.ran_stage("read"), "{}", outcome.stderr);
    assert!(outcome.stderr.contains("dump:24001: skipped"), "{}", outcome.stderr);
}

#[test]
fn four_tasks_each_read_a_part_and_give_the_bytes_of_one_process() {
    assert_four_tasks_share(&compressed("bz2", TEXT.as_bytes()));
    assert_four_tasks_share(&joined_streams("gz", &TEXT));
    assert_four_tasks_share(&joined_streams("zst", &TEXT));
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn slow_four_tasks_share_joined_bzip2_streams() {
    assert_four_tasks_share(&joined_streams("bz2", &TEXT));
}

#[track_caller]
fn assert_damage_is_found_anywhere(packed: &[u8]) {
    let near_end = packed.len() - 3;
    let damaged_copies = [
        flip_bits(packed, packed.len() / 3, 0x10),
        flip_bits(packed, packed.len() / 4 * 3, 0x10),
        flip_bits(packed, near_end, 0x10),
        packed[..near_end].to_vec(),
    ];
    for damaged in damaged_copies {
        let outcome = Sandbox::with("dump", damaged).run("statix infer dump --work w");
        assert_eq!(outcome.status, Some(1), "{}", outcome.stderr);
        assert!(outcome.stderr.contains("fetch the file again"), "{}", outcome.stderr);
    }
}

#[test]
fn damage_anywhere_in_a_gzip_or_zstd_file_is_found() {
    let text = noisy_lines();
    assert_damage_is_found_anywhere(&joined_streams("gz", &text));
    assert_damage_is_found_anywhere(&joined_streams("zst", &text));
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn slow_damage_anywhere_in_a_bzip2_file_is_found() {
    let text = noisy_lines();
    assert_damage_is_found_anywhere(&compressed("bz2", text.as_bytes()));
    assert_damage_is_found_anywhere(&joined_streams("bz2", &text));
}

#[test]
fn compressed_lines_that_go_on_as_turtle_are_read_in_order() {
    let quoted = things("quoted", 9000, "Fake", "");
    let text = format!("{}<a:s> <a:p> \"\"\"\n{quoted}\"\"\" .\n", noisy_lines());
    for packed in [joined_streams("gz", &text), gzip(&text)] {
        let summary = Sandbox::with("dump", packed).ok("statix infer dump");
        assert!(summary.starts_with("24,001 triples"));
    }
}
