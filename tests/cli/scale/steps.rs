//! The steps of a cluster job, run by hand as any scheduler would. `tests/external` has Slurm.
//!
//! `--step NAME --task I/N` does task I of the N tasks that share one step, and stores its part in
//! the work directory. A last job without `--step` does whatever is left and writes the results.
//! The steps are `prepare`, `read`, `merge` and `group`, then `resolve` and `gather`, which join
//! the links, and for `complete` also `train` and `score`.

use crate::support::{Sandbox, flip_bits, generated, gzip, people_and_cities};

/// A folder `in` with plain and compressed lines, lines that go on as Turtle, and a text file.
fn mixed_inputs() -> Sandbox {
    let sandbox = Sandbox::with("in/plain.nt", generated("--triples 30000 --shuffled"));
    sandbox.put("in/packed.nt.gz", gzip(generated("--triples 9000 --seed 2")));
    let turtle = generated("--triples 5000 --seed 3") + "@prefix : <a:> .\n:s :p [ :q 1 ] .";
    sandbox.put("in/turtle.nt", turtle);
    sandbox.put("in/notes.txt", "A stray.");
    sandbox
}

#[test]
fn tasks_give_the_bytes_of_one_process_even_if_some_are_lost() {
    let sandbox = mixed_inputs();
    for command in ["infer", "complete"] {
        let expected = sandbox.ok(&format!("statix {command} in -o -"));
        // In the second case task 1 is lost, and task 2 runs twice.
        for (case, tasks) in [[0, 1, 2], [2, 2, 0]].into_iter().enumerate() {
            let job = format!("statix {command} in -o - --work {command}{case}");
            sandbox.run_steps(&job, &["prepare"]);
            for task in tasks {
                sandbox.ok(&format!("{job} --step read --task {task}/3"));
            }
            sandbox.run_steps(&job, &["merge"]);
            for task in tasks {
                sandbox.ok(&format!("{job} --step group --task {task}/3"));
            }
            let outcome = sandbox.run(&job);
            assert!(outcome.stdout == expected && !outcome.ran_stage("read"), "{}", outcome.stderr);
        }
    }
}

#[test]
fn the_join_is_divided_among_tasks_and_resumes() {
    let dump = generated("--shape wikidata --triples 60000 --shuffled");
    let sandbox = Sandbox::with("dump.nt", dump);
    let job = "statix infer dump.nt -o - --to json --work w";
    let run_tasks = |step: &str, tasks: &[usize]| {
        for task in tasks {
            sandbox.ok(&format!("{job} --step {step} --task {task}/2"));
        }
    };
    let file_count =
        |kind: &str| sandbox.list("w").iter().filter(|name| name.contains(kind)).count();

    run_tasks("prepare", &[0]);
    run_tasks("merge", &[0]);
    run_tasks("group", &[0, 1]);
    run_tasks("resolve", &[1]);
    // One of two tasks has resolved the links of half of the groups.
    assert_eq!(2 * file_count("links-in"), file_count("group"));
    sandbox.fails(&format!("{job} --step gather"), &["earlier step"]);
    let scripts = sandbox.ok("statix infer dump.nt -o a.html --work w --slurm 2 --print-scripts");
    assert!(scripts.contains("statix-resolve --array=0-0"));
    assert!(scripts.contains("statix-gather --array=0-1"));

    run_tasks("resolve", &[0]);
    run_tasks("gather", &[0, 0, 1]);
    let outcome = sandbox.run(job);
    let expected = sandbox.ok("statix infer dump.nt -o - --to json");
    assert!(outcome.stdout == expected && !outcome.ran_stage("join"), "{}", outcome.stderr);
    for intermediate in ["spill", "sent", "links-back"] {
        assert_eq!(file_count(intermediate), 0, "{intermediate}");
    }
}

#[test]
fn scoring_is_divided_among_tasks_and_damage_is_mended() {
    let dump = generated("--shape wikidata --triples 60000 --typed 0.8");
    let sandbox = Sandbox::with("dump.nt", dump);
    let expected = sandbox.ok("statix complete dump.nt -o -");
    let job = "statix complete dump.nt -o - --work w";
    let pending_scripts =
        || sandbox.ok("statix complete dump.nt --work w --slurm 2 --print-scripts");

    assert!(pending_scripts().contains("statix-train --array=0-0"));
    sandbox.run_steps(job, &["train", "score --task 1/2"]);
    let scripts = pending_scripts();
    assert!(!scripts.contains("statix-train") && scripts.contains("statix-score --array=0-0"));
    sandbox.run_steps(job, &["score --task 0/2"]);
    let outcome = sandbox.run(job);
    assert!(outcome.stdout == expected && !outcome.ran_stage("score"), "{}", outcome.stderr);

    // A stored file has a header of 16 bytes.
    let offset_in_data = 17;
    for kind in ["added-000", "model", "cases", "values-in-000", "links-in-000"] {
        let name = format!("w/statix-{kind}.seg");
        sandbox.put(&name, flip_bits(&sandbox.bytes(&name), offset_in_data, 1));
        if kind.contains("-in-") {
            // Links and values are read only if the feature rows must be built again.
            sandbox.remove("w/statix-cases.seg");
        }
        let outcome = sandbox.run(job);
        assert!(outcome.stdout == expected, "{kind}: {}", outcome.stderr);
        assert!(outcome.stderr.contains("is damaged"), "{kind}: {}", outcome.stderr);
    }
}

/// Each reading of RDF/XML names the anonymous nodes anew. If a repeated task kept a part of its
/// first reading, a node that spans the whole file would become two instances.
#[test]
fn a_requeued_task_does_not_mix_two_readings_of_rdf_xml() {
    let links: String = (0..150_000)
        .map(|n| format!("<a:p><rdf:Description rdf:about='a:{n}' a:q=''/></a:p>\n"))
        .collect();
    let namespaces = "xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns:a='a:'";
    let dump =
        format!("<rdf:RDF {namespaces}><rdf:Description>{links}</rdf:Description></rdf:RDF>");
    let sandbox = Sandbox::with("dump.rdf", dump);
    let job = "statix infer dump.rdf --work w --memory 16M";
    sandbox.run_steps(job, &["prepare", "read"]);

    // A run is the stored result of reading a part of the input.
    let mut runs = sandbox.list("w");
    runs.retain(|name| name.starts_with("statix-run-"));
    assert!(runs.len() > 1);
    sandbox.remove(&format!("w/{}", runs[0]));
    sandbox.run_steps(job, &["read"]);
    assert!(sandbox.ok(job).starts_with("300,000 triples, 150,001 instances"));
}

#[test]
fn a_task_refuses_a_directory_that_was_prepared_for_another_job() {
    let sandbox = mixed_inputs();
    sandbox.ok("statix infer in --work w --step prepare");
    sandbox.fails("statix infer in/plain.nt --work w --step read", &["not prepared"]);
    sandbox.refuses("statix infer in --work w --step read --task 3/3", &["count from 0"]);
    sandbox.refuses("statix infer - --work w --slurm 2 --print-scripts", &["standard input"]);
}

#[test]
fn the_printed_scripts_run_and_cover_only_what_is_left() {
    let sandbox = mixed_inputs();
    // The scripts must quote these names for the shell.
    let paths = r#"-o "it's \$here.tsv" --work "w 'x'""#;
    let job =
        format!("statix infer in {paths} --memory 64M --slurm 2 --partition short --print-scripts");
    let printed = sandbox.ok(&job);
    for part in ["--array=0-1", "--partition=short", "afterok:MERGE"] {
        assert!(printed.contains(part), "{printed}");
    }

    // Each script follows a heading line that starts with `### `.
    let sections = printed.split("### ").skip(1);
    let scripts: Vec<&str> = sections.map(|section| section.split_once('\n').unwrap().1).collect();
    let [read, merge, group, finish] = scripts[..] else { panic!("{printed}") };
    let run_task = |script: &str, task: usize| {
        sandbox.put("script", script);
        sandbox.ok(&format!("SLURM_ARRAY_TASK_ID={task} sh script"));
    };
    run_task(read, 0);
    assert!(sandbox.ok(&job).contains("statix-read --array=1-1"));
    for (script, task) in [(read, 1), (merge, 0), (group, 0), (group, 1), (finish, 0)] {
        run_task(script, task);
    }
    assert!(sandbox.text("it's $here.tsv") == sandbox.ok("statix infer in -o -"));
    assert_eq!(sandbox.ok(&job).matches("### ").count(), 1);

    // By default a Slurm array has at most 1,001 tasks, so 1,500 need two arrays.
    let printed = sandbox.ok("statix infer in --work many --slurm 1500 --print-scripts");
    for part in ["--array=0-1000", "--array=0-498", "+ 1001)"] {
        assert!(printed.contains(part), "{printed}");
    }
}

#[test]
fn a_task_asks_for_memory_unless_the_user_does() {
    let sandbox = Sandbox::with("dump.nt", people_and_cities());
    let job = "statix infer dump.nt --work w --memory 64M --slurm 2 --print-scripts";
    let scripts_with = |option: &str| sandbox.ok(&format!("{job} --sbatch={option}"));
    assert!(scripts_with("--mem-bind=local").contains("--mem=256M"));
    assert!(!scripts_with("--mem-per-cpu=1G").contains("--mem="));
    // With this option `sbatch` would not print the job's id.
    assert!(!scripts_with("--quiet").contains("--quiet"));
}
