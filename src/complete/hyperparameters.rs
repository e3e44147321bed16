//! Every tuned number of completion. All were chosen on the graphs of docs/benchmarks.md.

pub(super) struct Hyperparameters {
    /// A hub keeps a sample of this many ends, and as many classes of neighbours.
    pub most_features_in_group: usize,
    /// Only the first words of a label and a description count. The rest is seldom about the kind.
    pub most_words: usize,
    /// Only so many of an instance's classes are evidence, or its cost would be their square.
    pub most_classes_as_features: usize,

    /// A feature votes for the commonest classes of its holders: this many for each place on the
    /// short list.
    pub votes_per_candidate: f32,
    /// It does not vote for a class that fewer than this share of its holders have.
    pub least_vote_share: f32,
    /// A class is a candidate beyond all limits if this share of a feature's holders have it. An
    /// instance then gets all its classes, however many more than usual those are.
    pub always_listed_share: f32,
    /// An instance has this many other candidates for each class that a typed one has on average,
    /// within the two limits.
    pub candidates_per_class: f64,
    pub fewest_candidates: usize,
    pub most_candidates: usize,
    /// A class with a lower vote score is no candidate.
    pub least_vote_score: f32,
    /// Nor is one that an instance's classes are seen with less often than this, unless another
    /// feature's holders have it at the share below.
    pub least_co_occurrence: f32,
    pub least_share_without_co_occurrence: f32,

    /// The inverse of the L2 penalty, times the mean squared length of a training row.
    pub inverse_penalty: f32,
    /// The same for the regression that knows the node's other classes, which overfits sooner.
    pub typed_inverse_penalty: f32,
    /// A property's input grows by this for each nat of its rarity, which weakens its penalty.
    pub property_rarity: f32,
    /// It grows by this much more, over its holders. Three instances with properties to themselves
    /// can then outweigh the prior of a class of thousands.
    pub few_holders_rarity: f32,
    /// The growth for each nat of the other features, most of which are rare.
    pub other_rarity: f32,
    /// A feature of a lower rarity is *universal*. However many of those a group has, they count as so
    /// many. They would else add up to a bias with no penalty, and drown the rare features.
    pub least_telling_rarity: f32,
    pub most_universal_features: f32,
    /// The input of a word, against 1 for other features.
    pub word_input: f32,
    /// That of another class of the node.
    pub class_input: f32,
    /// A class is trained on this many rows of each label at first, and on twice as many each round.
    pub first_rows: usize,
    pub most_rows: usize,
    /// The rounds end when a doubling lowers the loss on unseen rows by less than this many nats.
    pub least_improvement: f64,
    /// Passes over the rows of the last round, beyond that round's.
    pub final_passes: usize,
    /// About this many cases of each class get a short list, whose classes they then teach against.
    pub most_listed_cases: usize,
    /// A wrong candidate becomes a training row with this chance, plus its vote score times the next.
    pub least_negative_chance: f32,
    pub negative_chance_per_score: f32,
    /// A class keeps this many weights for each of its cases, within the two limits.
    pub weights_per_case: usize,
    pub fewest_weights: usize,
    pub most_weights: usize,
    /// A feature whose weights are all smaller, and that is not typical, is dropped.
    pub least_weight: f32,

    /// Validation takes at most this many instances, and this many of their class statements.
    pub most_validated_instances: f64,
    pub most_validated_statements: f64,
    /// The chance that validation hides each class of a partly typed instance.
    pub hidden_share: f64,
    /// Below this estimate, a candidate that no feature vouches for skips the trees.
    pub least_corrected_log_odds: f32,
    /// The L2 penalties that keep Platt scaling near the identity while it has few rows.
    pub slope_penalty: f64,
    pub intercept_penalty: f64,
    /// A forest learns from at most this many rows.
    pub most_tree_rows: usize,
    pub most_trees: usize,
    pub learning_rate: f64,
    /// The L2 penalty on a leaf, as a hessian.
    pub leaf_penalty: f64,
    /// A split must gain this much, in twice the log-likelihood. Chance alone gains about 1.
    pub least_split_gain: f64,

    /// A class that is this likely for an instance, judged without its classes, is *predicted*.
    pub least_predicted: f32,
    /// The share of wrong class statements that is assumed before any evidence.
    pub prior_error_rate: f64,
    /// A stated class with a higher confidence, judged in the same way, is never a suspect.
    pub most_suspect_confidence: f32,
    /// The instances that are added to both sides of a lift.
    pub lift_prior: f64,
    /// A suspect is at least this likely to be wrong.
    pub least_suspicion: f32,
}

pub(super) static HYPERPARAMETERS: Hyperparameters = Hyperparameters {
    most_features_in_group: 256,
    most_words: 24,
    most_classes_as_features: 128,

    votes_per_candidate: 1.5,
    least_vote_share: 0.002,
    always_listed_share: 0.3,
    candidates_per_class: 5.0,
    fewest_candidates: 8,
    most_candidates: 64,
    least_vote_score: 0.02,
    least_co_occurrence: 0.002,
    least_share_without_co_occurrence: 0.6,

    inverse_penalty: 8.0,
    typed_inverse_penalty: 2.0,
    property_rarity: 0.3,
    few_holders_rarity: 2.2,
    other_rarity: 0.1,
    least_telling_rarity: 0.01,
    most_universal_features: 2.0,
    word_input: 1.0,
    class_input: 1.0,
    first_rows: 512,
    most_rows: 8192,
    least_improvement: 0.006,
    final_passes: 1,
    most_listed_cases: 1024,
    least_negative_chance: 0.1,
    negative_chance_per_score: 2.0,
    weights_per_case: 16,
    fewest_weights: 128,
    most_weights: 8192,
    least_weight: 0.02,

    most_validated_instances: 15000.0,
    most_validated_statements: 140000.0,
    hidden_share: 0.2,
    least_corrected_log_odds: -5.0,
    slope_penalty: 2.0,
    intercept_penalty: 0.1,
    most_tree_rows: 80000,
    most_trees: 32,
    learning_rate: 0.25,
    leaf_penalty: 5.0,
    least_split_gain: 3.0,

    least_predicted: 0.2,
    prior_error_rate: 0.1,
    most_suspect_confidence: 0.1,
    lift_prior: 0.3,
    least_suspicion: 0.5,
};
