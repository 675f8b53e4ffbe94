//! Collects diagnostics, and finds the name that was probably meant.

use pixelbend_ir::limits::Limit;
use pixelbend_ir::{Diagnostic, Span};

use crate::Sources;

/// More than this many errors, or warnings, help nobody.
const MOST: usize = 50;

#[derive(Default)]
pub struct Report {
    diagnostics: Vec<Diagnostic>,
    /// Counts repeats too, so that a stage can tell whether it found any.
    pub errors: usize,
    /// Whether going on is pointless: a limit was passed, or the list is full.
    pub gave_up: bool,
    /// The steps that all stages have taken, for all kernels of a graph.
    pub work: usize,
    pub sources: Sources,
}

impl Report {
    /// Adds a diagnostic unless it is there already, as happens when a function is inlined twice.
    pub fn add(&mut self, diagnostic: Diagnostic) {
        self.errors += usize::from(diagnostic.is_error());
        let alike = self.diagnostics.iter().filter(|other| other.severity == diagnostic.severity).count();
        if self.gave_up || alike >= MOST || self.diagnostics.contains(&diagnostic) {
            return;
        }
        self.gave_up = diagnostic.limit.is_some() || diagnostic.is_error() && alike + 1 == MOST;
        self.diagnostics.push(diagnostic);
    }

    pub fn error(&mut self, span: Span, message: impl Into<String>) {
        self.add(Diagnostic::error(span, message));
    }

    pub fn warn(&mut self, span: Span, message: impl Into<String>) {
        self.add(Diagnostic::warning(span, message));
    }

    pub fn over(&mut self, limit: Limit, span: Span) {
        self.add(Diagnostic::over(limit, span));
    }

    /// Reports that there is no `what` called `name`, and offers the closest of the `known` ones.
    pub fn unknown<'a>(&mut self, span: Span, what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) {
        let error = Diagnostic::error(span, format!("cannot find {what} `{name}`"));
        let meant = if self.gave_up { None } else { nearest(name, known) };
        self.add(Diagnostic { help: meant.map(|meant| format!("did you mean `{meant}`?")), ..error });
    }

    /// Runs a front end on the main file. There is a result unless the diagnostics, in source order, hold an error.
    pub fn on<T>(
        sources: &mut Sources,
        compile: impl FnOnce(&str, &mut Self) -> Option<T>,
    ) -> (Option<T>, Vec<Diagnostic>) {
        let text = sources.file_at(0).text.clone();
        let mut report = Self { sources: std::mem::take(sources), ..Self::default() };
        let result = compile(&text, &mut report);
        *sources = report.sources;
        report.diagnostics.sort_by_key(|diagnostic| diagnostic.span.start);
        (result.filter(|_| report.errors == 0), report.diagnostics)
    }
}

pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST: usize = 64;
    const CANDIDATES: usize = 2000;
    let (name, allowed) = (name.to_lowercase(), name.len().max(3) / 3);
    let close = known.into_iter().filter(|other| other.len() <= LONGEST && other.len().abs_diff(name.len()) <= allowed);
    let distances = close.take(CANDIDATES).map(|other| (strsim::osa_distance(&name, &other.to_lowercase()), other));
    distances.filter(|&(distance, _)| distance <= allowed).min().map(|(_, other)| other)
}
