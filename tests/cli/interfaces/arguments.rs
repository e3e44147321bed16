//! The command line: its help, and mistakes that are found before any input is read.

use crate::support::{Sandbox, people_and_cities};

#[test]
fn help_completions_and_the_man_page_cover_the_flags() {
    let sandbox = Sandbox::new();
    assert!(sandbox.ok("statix infer --help").contains("Examples:"));
    assert!(sandbox.ok("statix man").contains(r"\-\-min\-confidence"));
    for shell in ["bash", "zsh", "fish"] {
        let completions = sandbox.ok(&format!("statix completions {shell}"));
        assert!(completions.contains("labels-from"), "{shell}");
    }
}

#[test]
fn an_unusable_file_fails_the_job_before_reading() {
    let sandbox = Sandbox::with("dump.nt", people_and_cities());
    sandbox.put("hints", "0.5 <http://e.org/name>\nheavy <http://e.org/born>\n");
    let cases = [
        ("statix infer dump.nt absent.nt", "absent.nt"),
        ("statix infer dump.nt -o absent/out.tsv", "absent/out.tsv"),
        ("statix infer dump.nt --stats tmp", "tmp"),
        ("statix infer dump.nt --hints hints", "hints:2"),
    ];
    for (line, phrase) in cases {
        let log = sandbox.fails(line, &[phrase]);
        assert!(!log.contains("] read"), "{line}");
    }
}

#[test]
fn wrong_arguments_are_refused_before_reading() {
    let sandbox = Sandbox::with("dump.nt", people_and_cities());
    let cases = [
        ("statix infer dump.nt -o out.xlsx", ".cnl"),
        ("statix infer dump.nt -o ./dump.nt", "is an input"),
        ("statix infer dump.nt -o a.tsv -o ./a.tsv", "twice"),
        ("statix infer dump.nt --memory 1M", "at least"),
        ("statix infer dump.nt --jaccard", "--method paper"),
        ("statix complete dump.nt -o out.cnl", "infer"),
        ("statix complete dump.nt --min-confidence 2", "0 to 1"),
    ];
    for (line, phrase) in cases {
        let log = sandbox.refuses(line, &[phrase]);
        assert!(!log.contains("] read"), "{line}");
    }
}
