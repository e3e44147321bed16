//! The Rust library: its kinds of input, its results and its cancellation, against the command.

use std::io::{self, Read};
use std::sync::Mutex;

use statix::oxrdf::{BlankNode, Literal, NamedNode, Triple};
use statix::{Cancel, Error, Input, Options, Output, Progress, Results, Runner};

use crate::support::{Sandbox, generated, gzip, table_rows};

/// Each membership in the library's results, as the instance, a tab and the class.
fn memberships(results: &Results) -> Vec<String> {
    results
        .memberships()
        .map(Result::unwrap)
        .map(|membership| format!("{}\t{}", membership.instance, membership.class))
        .collect()
}

/// The same as [`memberships`], from the command's `.tsv` output.
fn memberships_in_table(table: &str) -> Vec<String> {
    table_rows(table).map(|row| row[..2].join("\t")).collect()
}

fn options_with_work_directory(sandbox: &Sandbox) -> Options {
    let mut options = Options::default();
    options.work = Some(sandbox.path("w"));
    options
}

/// A dump of several blocks of input, in which a fifth of the instances have no class.
fn partly_typed_dump() -> String {
    generated("--triples 20000 --typed 0.8")
}

#[test]
fn every_input_gives_what_the_command_gives() {
    let text = partly_typed_dump();
    let sandbox = Sandbox::with("dump.nt", &text);
    let expected = memberships_in_table(&sandbox.ok("statix infer dump.nt -o -"));

    let packed = gzip(&text);
    let middle_line_start = text[..text.len() / 2].rfind('\n').unwrap() + 1;
    let (first_half, second_half) = text.split_at(middle_line_start);
    let parsed = || oxttl::NTriplesParser::new().for_slice(&text);
    let input_lists = [
        vec![Input::path(sandbox.path("dump.nt"))],
        vec![Input::slice(first_half), Input::slice(second_half)],
        vec![Input::reader(&packed[..])],
        vec![Input::try_triples(parsed())],
        vec![Input::triples(parsed().flatten())],
    ];
    for inputs in input_lists {
        assert!(memberships(&Runner::default().infer(inputs).unwrap()) == expected);
    }
}

#[test]
fn results_can_be_written_while_they_are_iterated() {
    let text = partly_typed_dump();
    let sandbox = Sandbox::with("dump.nt", &text);
    let mut with_objects = Options::default();
    with_objects.objects = true;
    let inferred = Runner::default().infer([Input::slice(&text)]).unwrap();
    let completed = Runner::new(with_objects).complete([Input::slice(&text)]).unwrap();
    for (command, results) in [("infer", inferred), ("complete --objects", completed)] {
        let table = sandbox.ok(&format!("statix {command} dump.nt -o -"));
        let mut unfinished = results.memberships();
        assert!(unfinished.next().is_some());
        results.write(&[Output::new(sandbox.path("out.tsv")).unwrap()], &()).unwrap();
        assert!(memberships(&results) == memberships_in_table(&table), "{command}");
        assert!(sandbox.text("out.tsv") == table, "{command}");
    }
}

#[test]
fn a_term_that_looks_like_n_triples_syntax_stays_one_term() {
    let text = "a:b> <a:p> \"x\" .\n<a:\\ é";
    let iri = NamedNode::new_unchecked(text);
    let plain = Triple::new(iri.clone(), iri.clone(), Literal::from(text));
    let nesting = Triple::new(BlankNode::new_unchecked(text), iri.clone(), plain.clone());
    let input = Input::triples([plain.as_ref(), nesting.as_ref()]);
    let results = Runner::default().infer([input]).unwrap();
    assert_eq!(results.report().stats.triples, 2);
    assert_eq!(results.report().stats.skipped, 0);
    assert_eq!(results.memberships().next().unwrap().unwrap().instance, iri.into());
}

#[test]
fn each_input_has_a_separate_base_iri() {
    let text = "<#a> <a:p> 1 . <../b> <a:p> 1 .";
    let inputs =
        [Input::slice(text), Input::slice(text).located_at("/x/y/z z.ttl"), Input::slice(text)];
    let results = Runner::default().infer(inputs).unwrap();
    let instances: Vec<String> =
        results.memberships().map(|membership| membership.unwrap().instance.to_string()).collect();
    let expected = [
        "<statix://input-1#a>",
        "<statix://input-1/b>",
        "<file:///x/y/z%20z.ttl#a>",
        "<file:///x/b>",
        "<statix://input-3#a>",
        "<statix://input-3/b>",
    ];
    assert_eq!(instances, expected);
}

struct FailingReader;

impl Read for FailingReader {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::other("the line is down"))
    }
}

#[test]
fn an_input_that_fails_is_never_taken_for_a_whole_one() {
    let text = generated("--triples 9000");
    let mut options = Options::default();
    options.keep_going = true;
    let failing = Input::reader(text.as_bytes().chain(FailingReader)).named("feed");
    let error = Runner::new(options).infer([failing, Input::slice(&text)]).unwrap_err();
    assert_eq!(error.to_string(), "cannot read feed: the line is down");
    assert!(Runner::default().infer([Input::try_triples([Err::<Triple, _>("no")])]).is_err());
}

#[test]
fn a_job_that_fails_stops_an_endless_input_and_names_options_and_not_flags() {
    let endless = || Input::reader(b"<a:s> <a:p> oops .\n".chain(io::repeat(b'\n')));
    let mut strict = Options::default();
    strict.strict = true;
    let mut too_little_memory = Options::default();
    too_little_memory.memory = Some(1);
    for (options, phrase) in [(strict, "option `strict`"), (too_little_memory, "option `memory`")] {
        let error = Runner::new(options).infer([endless(), endless()]).unwrap_err().to_string();
        assert!(error.contains(phrase) && !error.contains("--"), "{error}");
    }
}

#[test]
fn results_know_when_another_job_has_taken_their_directory() {
    let sandbox = Sandbox::new();
    let runner = Runner::new(options_with_work_directory(&sandbox));
    let old = runner.infer([Input::slice("<a:s> <a:p> 1 .")]).unwrap();
    let new = runner.infer([Input::slice("<a:t> <a:p> 1 .")]).unwrap();
    assert!(matches!(old.memberships().collect::<Vec<_>>()[..], [Err(Error::Work { .. })]));
    assert!(matches!(old.write(&[], &()), Err(Error::Work { .. })));
    assert!(memberships(&new)[0].starts_with("<a:t>"));
}

/// A progress listener that records the stages of a job, and can cancel the job in one of them.
struct Canceller<'a> {
    cancel_in: Option<&'a str>,
    cancel: Cancel,
    stages_seen: Mutex<Vec<String>>,
}

impl Progress for Canceller<'_> {
    fn stage(&self, name: &str, _: Option<u64>) {
        self.stages_seen.lock().unwrap().push(name.to_owned());
        if self.cancel_in == Some(name) && name != "read" {
            self.cancel.cancel();
        }
    }

    /// Reading is cancelled only once it has made some progress.
    fn advance(&self, _: u64) {
        if self.cancel_in == Some("read") {
            self.cancel.cancel();
        }
    }
}

/// Cancels `command` in each of `stages`, and then lets it finish in the same work directory.
fn assert_resumes_after_cancelling(dump: String, command: &str, stages: &[&str]) {
    let sandbox = Sandbox::with("dump.nt", dump);
    let inputs = [sandbox.path("dump.nt")];
    let outputs = [Output::new(sandbox.path("out.tsv")).unwrap()];
    let expected = sandbox.ok(&format!("statix {command} dump.nt -o -"));
    for &stage in stages {
        let options = options_with_work_directory(&sandbox);
        let run = |cancel_in| {
            let cancel = options.cancel.clone();
            let progress = Canceller { cancel_in, cancel, stages_seen: Mutex::default() };
            let outcome = match command {
                "infer" => statix::infer(&inputs, &outputs, &options, &progress),
                _ => statix::complete(&inputs, &outputs, &options, &progress),
            };
            outcome.map(|_| progress.stages_seen.into_inner().unwrap())
        };
        assert!(matches!(run(Some(stage)), Err(Error::Cancelled)), "{stage}");
        assert_eq!(sandbox.list("."), ["dump.nt", "tmp", "w"]);

        options.cancel.reset();
        let resumed_stages = run(None).unwrap();
        assert_eq!(resumed_stages.contains(&"read".to_owned()), stage == "read", "{stage}");
        assert!(sandbox.text("out.tsv") == expected, "{stage}");
        sandbox.ok("rm -r w out.tsv");
    }
}

#[test]
fn a_job_cancelled_while_reading_writes_nothing_and_resumes() {
    // The dump needs more blocks than there are threads, so that some are left to be read.
    assert_resumes_after_cancelling(generated("--triples 90000 --typed 0.8"), "infer", &["read"]);
}

#[test]
fn a_job_cancelled_in_a_later_stage_writes_nothing_and_resumes() {
    assert_resumes_after_cancelling(partly_typed_dump(), "infer", &["ingest", "cluster", "write"]);
    assert_resumes_after_cancelling(
        partly_typed_dump(),
        "complete",
        &["join", "complete", "score"],
    );
}
