//! The jobs that could run now, and which of them is next.

use std::collections::VecDeque;

use crate::Job;

/// Jobs of one rank share a line.
#[derive(Clone, Copy, PartialEq)]
pub struct Rank {
    pub priority: i32,
    size_class: u32,
}

impl Rank {
    pub fn new(priority: i32, weight: u64) -> Self {
        Self { priority, size_class: weight.max(1).ilog(4) }
    }
}

struct Line {
    rank: Rank,
    jobs: VecDeque<Job>,
}

#[derive(Default)]
pub struct Ready {
    /// By falling priority, and within one priority by whose turn it is. None is empty.
    lines: Vec<Line>,
    /// The storage of a line that ran empty, for the next new one.
    spare: VecDeque<Job>,
    pub is_paused: bool,
}

impl Ready {
    /// Whether some job would lose its turn to one that keeps running.
    pub fn is_contended(&self) -> bool {
        self.lines.len() > 1
    }

    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    pub fn push(&mut self, job: Job) {
        let rank = job.rank();
        let first = self.lines.partition_point(|line| line.rank.priority > rank.priority);
        let mut peers = self.lines[first..].iter().take_while(|line| line.rank.priority == rank.priority);
        let found = peers.position(|line| line.rank == rank);
        if found.is_none() {
            self.lines.insert(first, Line { rank, jobs: std::mem::take(&mut self.spare) });
        }
        let jobs = &mut self.lines[first + found.unwrap_or(0)].jobs;
        // Finishing what has begun comes before beginning more, within a family too.
        if job.is_child() {
            jobs.insert(jobs.iter().take_while(|other| other.is_under_way() && !other.is_kin_of(&job)).count(), job);
        } else {
            jobs.push_back(job);
        }
    }

    /// The next job. A parallel-for stays in line while it has batches left, so that other threads join in.
    pub fn take(&mut self) -> Option<Job> {
        let index = self.lines.iter().position(|line| !self.is_paused || line.jobs[0].is_under_way())?;
        let Line { rank, jobs } = &mut self.lines[index];
        let job = if jobs[0].batches_left() > 1 { jobs[0].clone() } else { jobs.pop_front()? };
        if jobs.is_empty() {
            self.spare = self.lines.remove(index).jobs;
        } else {
            let priority = rank.priority;
            let end = self.lines.partition_point(|line| line.rank.priority >= priority);
            self.lines[index..end].rotate_left(1);
        }
        Some(job)
    }

    pub fn drain(&mut self) -> Vec<Job> {
        self.lines.drain(..).flat_map(|line| line.jobs).collect()
    }
}
