//! The steps of a cluster job, run by hand as any scheduler would. `tests/external` has Slurm.

use crate::support::sandbox::*;

fn dumps() -> Sandbox {
    let sandbox = Sandbox::with("in/plain.nt", generated("--triples 30000 --shuffled"));
    sandbox.put("in/packed.nt.gz", gzip(generated("--triples 9000 --seed 2")));
    sandbox.put(
        "in/turtle.nt",
        format!("{}@prefix : <a:> .\n:s :p [ :q 1 ] .", generated("--triples 5000 --seed 3")),
    );
    sandbox.put("in/notes.txt", "A stray.");
    sandbox
}

#[test]
fn tasks_give_the_bytes_of_one_process_even_if_some_are_lost() {
    let sandbox = dumps();
    for command in ["infer", "complete"] {
        let expected = sandbox.ok(&format!("statix {command} in -o -"));
        for tasks in [&[0, 1, 2][..], &[2, 2, 0]] {
            let job = format!("statix {command} in -o - --work {command}{}", tasks[0]);
            sandbox.ok(&format!("{job} --step prepare"));
            tasks
                .iter()
                .for_each(|task| drop(sandbox.ok(&format!("{job} --step read --task {task}/3"))));
            sandbox.ok(&format!("{job} --step merge"));
            tasks
                .iter()
                .for_each(|task| drop(sandbox.ok(&format!("{job} --step group --task {task}/3"))));
            let outcome = sandbox.run(&job);
            assert!(outcome.out == expected && !outcome.err.contains("] read"), "{}", outcome.err);
        }
    }
}

#[test]
fn the_join_is_divided_among_tasks_and_resumes() {
    let sandbox =
        Sandbox::with("dump.nt", generated("--shape wikidata --triples 200000 --shuffled"));
    let (plain, job) =
        ("statix infer dump.nt -o - --to json", "statix infer dump.nt -o - --to json --work w");
    let step = |step: &str, tasks: &[usize]| {
        tasks
            .iter()
            .for_each(|task| drop(sandbox.ok(&format!("{job} --step {step} --task {task}/2"))));
    };
    let count = |kind: &str| sandbox.list("w").iter().filter(|name| name.contains(kind)).count();
    ["prepare", "merge"].iter().for_each(|name| step(name, &[0]));
    step("group", &[0, 1]);
    step("resolve", &[1]);
    assert_eq!(2 * count("links-in"), count("group"));
    sandbox.fails(&format!("{job} --step gather"), 1, &["earlier step"]);
    let printed = sandbox.ok("statix infer dump.nt -o a.html --work w --slurm 2 --print-scripts");
    assert!(
        printed.contains("statix-resolve --array=0-0")
            && printed.contains("statix-gather --array=0-1")
    );
    step("resolve", &[0]);
    step("gather", &[0, 0, 1]);
    let outcome = sandbox.run(job);
    assert!(outcome.out == sandbox.ok(plain) && !outcome.err.contains("] join"), "{}", outcome.err);
    assert_eq!([count("spill"), count("sent"), count("links-back")], [0; 3]);
}

#[test]
fn scoring_is_divided_among_tasks_and_damage_is_mended() {
    let sandbox =
        Sandbox::with("dump.nt", generated("--shape wikidata --triples 60000 --typed 0.8"));
    let (job, expected) =
        ("statix complete dump.nt -o - --work w", sandbox.ok("statix complete dump.nt -o -"));
    let pending = || sandbox.ok("statix complete dump.nt --work w --slurm 2 --print-scripts");
    assert!(pending().contains("statix-train --array=0-0"));
    ["train", "score --task 1/2"]
        .iter()
        .for_each(|step| drop(sandbox.ok(&format!("{job} --step {step}"))));
    assert!(!pending().contains("statix-train") && pending().contains("statix-score --array=0-0"));
    sandbox.ok(&format!("{job} --step score --task 0/2"));
    let outcome = sandbox.run(job);
    assert!(outcome.out == expected && !outcome.err.contains("] score"), "{}", outcome.err);
    for kind in ["added-000", "model", "cases", "values-in-000", "links-in-000"] {
        let path = sandbox.path(&format!("w/statix-{kind}.seg"));
        let mut bytes = std::fs::read(&path).unwrap();
        bytes[17] ^= 1;
        std::fs::write(&path, bytes).unwrap();
        if kind.contains("-in-") {
            std::fs::remove_file(sandbox.path("w/statix-cases.seg")).unwrap();
        }
        let outcome = sandbox.run(job);
        assert!(
            outcome.out == expected && outcome.err.contains("is damaged"),
            "{kind}: {}",
            outcome.err
        );
    }
}

#[test]
fn a_requeued_task_does_not_mix_two_readings_of_rdf_xml() {
    // One anonymous node has statements in every block.
    let links: String = (0..400_000)
        .map(|n| format!("<p><rdf:Description rdf:about='a:{n}' q=''/></p>\n"))
        .collect();
    let namespaces = "xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns:a='a:'";
    let links = links.replace("p>", "a:p>").replace(" q=", " a:q=");
    let sandbox = Sandbox::with(
        "dump.rdf",
        format!("<rdf:RDF {namespaces}><rdf:Description>{links}</rdf:Description></rdf:RDF>"),
    );
    let job = "statix infer dump.rdf --work w --memory 16M";
    sandbox.ok(&format!("{job} --step prepare"));
    sandbox.ok(&format!("{job} --step read"));
    let runs: Vec<String> =
        sandbox.list("w").into_iter().filter(|name| name.starts_with("statix-run-")).collect();
    assert!(runs.len() > 1);
    std::fs::remove_file(sandbox.path(&format!("w/{}", runs[0]))).unwrap();
    sandbox.ok(&format!("{job} --step read"));
    assert!(sandbox.ok(job).starts_with("800,000 triples, 400,001 instances"));
}

#[test]
fn a_task_refuses_a_directory_that_is_not_its_own() {
    let sandbox = dumps();
    sandbox.ok("statix infer in --work w --step prepare");
    sandbox.fails("statix infer in/plain.nt --work w --step read", 1, &["not prepared"]);
    sandbox.fails("statix infer in --work w --step read --task 3/3", 2, &["count from 0"]);
    sandbox.fails("statix infer - --work w --slurm 2 --print-scripts", 2, &["standard input"]);
}

#[test]
fn the_printed_scripts_run_and_cover_only_what_is_left() {
    let sandbox = dumps();
    let job = r#"statix infer in -o "it's \$here.tsv" --work "w 'x'" --memory 64M --slurm 2 --partition short --print-scripts"#;
    let printed = sandbox.ok(job);
    let scripts: Vec<&str> =
        printed.split("### ").skip(1).map(|part| part.split_once('\n').unwrap().1).collect();
    assert!(
        scripts.len() == 4
            && printed.contains("--array=0-1")
            && printed.contains("--partition=short")
            && printed.contains("afterok:MERGE"),
        "{printed}"
    );
    for (script, task) in [(0, 0), (0, 1), (1, 0), (2, 0), (2, 1), (3, 0)] {
        sandbox.put("script", scripts[script]);
        sandbox.ok(&format!("SLURM_ARRAY_TASK_ID={task} sh script"));
        if (script, task) == (0, 0) {
            assert!(sandbox.ok(job).contains("statix-read --array=1-1"));
        }
    }
    assert!(sandbox.text("it's $here.tsv") == sandbox.ok("statix infer in -o -"));
    assert_eq!(sandbox.ok(job).matches("### ").count(), 1);
    let split = sandbox.ok("statix infer in --work many --slurm 1500 --print-scripts");
    assert!(
        split.contains("--array=0-1000")
            && split.contains("--array=0-498")
            && split.contains("+ 1001)"),
        "{split}"
    );
}

#[test]
fn a_task_asks_for_memory_unless_the_user_does_and_keeps_to_the_smaller_limit() {
    let sandbox = Sandbox::with("dump.nt", generated("--shape wikidata --triples 600000"));
    let asked = |option: &str| {
        sandbox.ok(&format!(
            "statix infer dump.nt --work w --memory 64M --slurm 2 --print-scripts --sbatch={option}"
        ))
    };
    assert!(
        asked("--mem-bind=local").contains("--mem=256M")
            && !asked("--mem-per-cpu=1G").contains("--mem=")
    );
    assert!(!asked("--quiet").contains("--quiet"));
    let limits = "SLURM_MEM_PER_NODE=9000 SLURM_MEM_PER_CPU=48 SLURM_CPUS_PER_TASK=2";
    sandbox.ok(&format!("export {limits}; statix complete dump.nt --stats stats.json"));
    let stats = sandbox.json("stats.json");
    let peak = stats["stages"]
        .as_array()
        .unwrap()
        .iter()
        .filter_map(|own| own["peak_memory_bytes"].as_u64())
        .max();
    assert!(stats["memory_bytes"] == 48 << 20 && peak < Some(96 << 20), "{stats}");
}
