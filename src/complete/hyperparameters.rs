//! The tuned numbers of completion. All were chosen on the graphs of docs/benchmarks.md.
//!
//! The fields follow the stages that use them. [`mod@crate::complete`] defines the terms, and the
//! module that is named above each stage explains its method.

pub(super) struct Hyperparameters {
    // Feature extraction: `evidence`.
    /// A node with very many links keeps a sample of this many link targets and values, and of as
    /// many classes of neighbours.
    pub max_features_per_group: usize,
    /// Only this many words of a label or a description count. Later ones seldom tell the class.
    pub max_words: usize,
    /// Only this many of an instance's classes are features, as the cost is quadratic in them.
    pub max_class_features: usize,

    // Candidate generation: `learning::counts` and `learning::shortlist`.
    /// A feature votes for the commonest classes of its *holders*, the typed instances that have
    /// it. It has this many votes for each place on the *short list* of a node's candidate classes.
    pub votes_per_candidate: f32,
    /// A feature does not vote for a class that less than this share of its holders have.
    pub min_vote_share: f32,
    /// A class with this mean vote from a node's classes or properties is listed even if the list is
    /// full. So an instance with unusually many classes can still get all of them.
    pub always_listed_share: f32,
    /// The short list has this many places for each class that the average typed instance has,
    /// from `min_candidates` to `max_candidates`.
    pub candidates_per_class: f64,
    pub min_candidates: usize,
    pub max_candidates: usize,
    /// A class with a lower vote score is not listed.
    pub min_vote_score: f32,
    /// A class is *unrelated* to a typed node, and is not listed, if less than this share of the
    /// instances of each of the node's classes have it.
    pub min_co_occurrence: f32,
    /// An unrelated class is still listed if this share of some feature's holders have it.
    pub min_share_without_co_occurrence: f32,

    // Feature scaling: `learning::counts` and `learning::weights`. The *idf* of a feature (inverse
    // document frequency) is ln(typed instances / typed holders). A feature with a larger value
    // needs a smaller weight, so the L2 penalty holds it back less.
    /// The value of a property feature grows by this much for each unit of its idf.
    pub property_idf_boost: f32,
    /// This number, divided by the feature's holders, is added to `property_idf_boost`. Three
    /// instances with properties to themselves can then outweigh the prior of a class of thousands.
    pub few_holders_idf_boost: f32,
    /// The value of any other feature but a class grows by this much for each unit of its idf.
    pub other_idf_boost: f32,
    /// A feature with a lower idf is *universal*: nearly every typed instance has it.
    pub universal_idf: f32,
    /// The universal features of a group together count as at most this many. Otherwise they would
    /// add up to a bias without a penalty, and outweigh the rare features.
    pub max_universal_features: f32,
    /// The value of a word feature is multiplied by this.
    pub word_value: f32,
    /// The value of a class feature.
    pub class_value: f32,

    // Logistic regression: `learning::training_rows` and `learning::regression`.
    /// The inverse strength of the L2 penalty, for the regression that does not see the node's
    /// classes. Divided by the mean squared norm of a row, it is the C of the objective.
    pub untyped_inverse_l2_penalty: f32,
    /// The same for the regression that sees the node's other classes, which overfits sooner.
    pub typed_inverse_l2_penalty: f32,
    /// A class is first trained on this many positive rows and as many negative ones. Each round
    /// doubles the number, up to `max_rows_per_label`.
    pub initial_rows_per_label: usize,
    pub max_rows_per_label: usize,
    /// The rounds end when one lowers the mean log loss on new rows by less than this.
    pub early_stopping_tolerance: f64,
    /// At least this many more passes over the rows follow the last round.
    pub final_epochs: usize,
    /// About this many feature rows of each class get a short list during training. They are the
    /// negative rows of the other classes on their lists.
    pub shortlisted_rows_per_class: usize,
    /// A listed class that an instance lacks gives a negative row with this probability, plus
    /// `negative_probability_per_score` times its vote score.
    pub min_negative_probability: f32,
    pub negative_probability_per_score: f32,
    /// A class keeps this many weights for each of its feature rows, from `min_weights` to
    /// `max_weights`.
    pub weights_per_feature_row: usize,
    pub min_weights: usize,
    pub max_weights: usize,
    /// A feature whose weights are all smaller is dropped, unless nearly all instances of the class
    /// have it.
    pub min_abs_weight: f32,

    // Validation and calibration: `learning::validation`, `learning::platt` and `learning::trees`.
    /// Validation samples at most about this many typed instances.
    pub max_validation_instances: f64,
    /// The sampled instances have at most about this many class statements.
    pub max_validation_statements: f64,
    /// The probability with which validation hides each class, to imitate a partly typed instance.
    pub hidden_share: f64,
    /// A candidate with lower estimated log-odds skips the trees, unless it is the first candidate
    /// of an untyped node.
    pub min_log_odds_for_trees: f32,
    /// The L2 penalties that keep Platt scaling near the identity while it has few rows.
    pub slope_l2_penalty: f64,
    pub intercept_l2_penalty: f64,
    /// Gradient-boosted trees learn from at most about this many rows.
    pub max_tree_rows: usize,
    /// The most boosting rounds (LightGBM's `num_iterations`).
    pub max_trees: usize,
    /// The value of each leaf is multiplied by this (shrinkage).
    pub learning_rate: f64,
    /// The L2 penalty on the value of a leaf (LightGBM's `lambda_l2`).
    pub leaf_l2_penalty: f64,
    /// A split must gain this much, in twice the log-likelihood. Chance alone gains about 1.
    pub min_gain_to_split: f64,

    // Wrong class statements: `suspects`. Here confidences are found with all classes hidden.
    /// A class with at least this confidence counts as predicted for an instance.
    pub min_predicted_confidence: f32,
    /// The share of class statements that is assumed to be wrong before any evidence.
    pub prior_error_rate: f64,
    /// A stated class with a higher confidence is never a suspect.
    pub max_suspect_confidence: f32,
    /// This is added to the observed and to the expected count of a *lift*, which is their ratio
    /// (additive smoothing).
    pub lift_pseudocount: f64,
    /// A *suspect*, a stated class that is reported as wrong, is at least this likely to be wrong.
    pub min_error_probability: f32,
}

pub(super) static HYPERPARAMETERS: Hyperparameters = Hyperparameters {
    max_features_per_group: 256,
    max_words: 24,
    max_class_features: 128,

    votes_per_candidate: 1.5,
    min_vote_share: 0.002,
    always_listed_share: 0.3,
    candidates_per_class: 5.0,
    min_candidates: 8,
    max_candidates: 64,
    min_vote_score: 0.02,
    min_co_occurrence: 0.002,
    min_share_without_co_occurrence: 0.6,

    property_idf_boost: 0.3,
    few_holders_idf_boost: 2.2,
    other_idf_boost: 0.1,
    universal_idf: 0.01,
    max_universal_features: 2.0,
    word_value: 1.0,
    class_value: 1.0,

    untyped_inverse_l2_penalty: 8.0,
    typed_inverse_l2_penalty: 2.0,
    initial_rows_per_label: 512,
    max_rows_per_label: 8192,
    early_stopping_tolerance: 0.006,
    final_epochs: 1,
    shortlisted_rows_per_class: 1024,
    min_negative_probability: 0.1,
    negative_probability_per_score: 2.0,
    weights_per_feature_row: 16,
    min_weights: 128,
    max_weights: 8192,
    min_abs_weight: 0.02,

    max_validation_instances: 15000.0,
    max_validation_statements: 140000.0,
    hidden_share: 0.2,
    min_log_odds_for_trees: -5.0,
    slope_l2_penalty: 2.0,
    intercept_l2_penalty: 0.1,
    max_tree_rows: 80000,
    max_trees: 32,
    learning_rate: 0.25,
    leaf_l2_penalty: 5.0,
    min_gain_to_split: 3.0,

    min_predicted_confidence: 0.2,
    prior_error_rate: 0.1,
    max_suspect_confidence: 0.1,
    lift_pseudocount: 0.3,
    min_error_probability: 0.5,
};
