//! Hands out the positive or the negative [`TrainingRow`]s of one class, a few more in each round
//! of training. It keeps track of how much of the data the rows so far stand for.

use crate::complete::evidence::FeatureRows;
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::complete::learning::training_rows::TrainingRow;

pub(super) struct RowQueue<'a> {
    feature_rows: &'a FeatureRows,
    /// The rows that training may use, by ascending priority.
    rows: Vec<TrainingRow>,
    taken_rows: usize,
    /// How many instances all rows stand for, including the rows that training will never use.
    total_instances: f64,
    /// How many instances the taken rows stand for.
    pub taken_instances: f64,
}

/// How many instances a sampled row stands for.
fn represented_instances(feature_rows: &FeatureRows, row: &TrainingRow) -> f64 {
    feature_rows.node_count(row.feature_row) as f64 * f64::from(row.sampling_weight)
}

impl<'a> RowQueue<'a> {
    pub fn new(feature_rows: &'a FeatureRows, all_rows: &[TrainingRow]) -> Self {
        let by_priority = |left: &TrainingRow, right: &TrainingRow| {
            left.priority.total_cmp(&right.priority).then(left.feature_row.cmp(&right.feature_row))
        };
        // The first rows are selected chunk by chunk, which bounds the memory.
        let max_rows = HYPERPARAMETERS.max_rows_per_label;
        let mut rows = Vec::new();
        for chunk in all_rows.chunks(max_rows) {
            rows.extend_from_slice(chunk);
            if rows.len() > max_rows {
                rows.select_nth_unstable_by(max_rows, by_priority);
                rows.truncate(max_rows);
            }
        }
        rows.sort_unstable_by(by_priority);
        let total_instances =
            all_rows.iter().map(|row| represented_instances(feature_rows, row)).sum();
        Self { feature_rows, rows, taken_rows: 0, total_instances, taken_instances: 0.0 }
    }

    /// Takes rows until `total_rows` have been taken in all, or none is left. Returns the new ones.
    pub fn take_up_to(&mut self, total_rows: usize) -> &[TrainingRow] {
        let new_rows = &self.rows[self.taken_rows..total_rows.min(self.rows.len())];
        self.taken_rows += new_rows.len();
        for row in new_rows {
            self.taken_instances += represented_instances(self.feature_rows, row);
        }
        new_rows
    }

    pub fn is_exhausted(&self) -> bool {
        self.taken_rows == self.rows.len()
    }

    /// The factor by which the taken rows must be weighted to stand for all rows.
    pub fn upweighting(&self) -> f32 {
        if self.taken_rows == 0 {
            1.0
        } else {
            (self.total_instances / self.taken_instances) as f32
        }
    }
}
