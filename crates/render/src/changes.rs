//! Which output pixels a change to an input can reach, judged from the code and not from what it declares.

use pixelbend_ir::image::Rect;
use pixelbend_ir::{Halt, Source, Watchdog};

use crate::Plan;
use crate::plan::landing;

impl Plan {
    /// A rectangle around every pixel of the span that can depend on `patch`, a part of the input that lies at `whole`.
    pub fn affected(&self, input: usize, whole: Rect, patch: Rect, watchdog: &Watchdog) -> Result<Rect, Halt> {
        let is_clear = |rect: Rect| {
            Ok::<_, Halt>(
                landing(self.reads(rect, input, watchdog)?, whole, self.settings.edge).intersect(patch).is_empty(),
            )
        };
        // Most filters reach as far one way as the other, which makes this a good first guess.
        let guess = self.reads(patch.intersect(self.settings.span), input, watchdog)?;
        let mut rect = self.settings.span;
        if is_clear(rect)? {
            return Ok(Rect::default());
        }
        for (axis, is_end) in [(0, false), (0, true), (1, false), (1, true)] {
            let strip = |depth: i32| {
                let mut strip = rect;
                if is_end {
                    strip.start[axis] = rect.end[axis] - depth
                } else {
                    strip.end[axis] = rect.start[axis] + depth
                }
                strip
            };
            let (mut clear, mut unclear) = (0, rect.len(axis) as i32);
            let guessed = if is_end { rect.end[axis] - guess.end[axis] } else { guess.start[axis] - rect.start[axis] };
            let mut guesses = [guessed, guessed + 1].into_iter();
            while unclear - clear > 1 {
                let depth = guesses.find(|&depth| clear < depth && depth < unclear).unwrap_or(clear.midpoint(unclear));
                *if is_clear(strip(depth))? { &mut clear } else { &mut unclear } = depth;
            }
            if is_end { rect.end[axis] -= clear } else { rect.start[axis] += clear }
        }
        Ok(rect)
    }

    /// A rectangle around the samples of an input that go into some of the output.
    fn reads(&self, rect: Rect, input: usize, watchdog: &Watchdog) -> Result<Rect, Halt> {
        let (mut wanted, mut all) = (vec![Rect::default(); self.passes.len() - 1], Rect::default());
        let mut ranges = Vec::new();
        wanted.push(rect);
        while let Some(rect) = wanted.pop() {
            let pass = &self.passes[wanted.len()];
            for ((source, edge), read) in pass.reads(rect, watchdog, &mut ranges)? {
                match source {
                    Source::Input(index) if index == input => all = all.union(read),
                    Source::Input(_) => {}
                    Source::Node(writer, _) => {
                        wanted[writer] = wanted[writer].union(landing(read, self.passes[writer].domain, edge))
                    }
                }
            }
        }
        Ok(all)
    }
}
