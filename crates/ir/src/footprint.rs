//! Which input pixels a rectangle of output can depend on, found by running the function on intervals.

use crate::image::{Filter, MAX_COORDINATE, Rect};
use crate::{Carried, Expr, Function, Halt, Range, Stmt, Type, Value, Watchdog};

/// After this many statements, loops are no longer followed pass by pass.
const PATIENCE: usize = 1 << 18;
/// And after this many, the answer is "everything".
const GIVE_UP: usize = 1 << 22;
/// The passes that a loop is followed for while it may have ended, but is not sure to.
const DOUBTFUL_PASSES: usize = 256;

/// A pixel function, prepared for the question.
#[derive(Debug)]
pub struct Footprint {
    function: Function,
    /// For each value, whether a sample's coordinates or a condition depend on it.
    matters: Vec<bool>,
}

impl Footprint {
    /// Prepares a function.
    pub fn of(function: Function) -> Self {
        let (mut sources, mut pending) = (vec![Vec::new(); function.values.len()], Vec::new());
        function.walk(|stmt| match stmt {
            &Stmt::Let(value) if function.type_of(value) == Type::Texel => pending.push(value),
            Stmt::If { condition, merges, .. } => {
                pending.push(*condition);
                merges.iter().for_each(|merge| sources[merge.result.index()].extend(merge.from));
            }
            Stmt::Loop { carried, body, results, .. } => {
                carried.iter().for_each(|c| sources[c.current.index()].extend([c.initial, c.next]));
                for stmt in body {
                    let Stmt::Exit { condition, values } = stmt else { continue };
                    pending.push(*condition);
                    results.iter().zip(values).for_each(|(result, &value)| sources[result.index()].push(value));
                }
            }
            _ => {}
        });
        let mut matters = vec![false; function.values.len()];
        while let Some(value) = pending.pop() {
            if !std::mem::replace(&mut matters[value.index()], true) {
                pending.extend(function.expr(value).operands().iter().chain(&sources[value.index()]));
            }
        }
        Self { function, matters }
    }

    /// The function.
    pub fn function(&self) -> &Function {
        &self.function
    }

    /// Writes, for each input, a rectangle around every pixel that is read for `rect`. `samples` bounds the channels
    /// of each input, and `ranges` is room to work in.
    pub fn find(
        &self,
        rect: Rect,
        uniforms: &[u32],
        samples: &[Range],
        watchdog: &Watchdog,
        ranges: &mut Vec<Range>,
        reads: &mut [Rect],
    ) -> Result<(), Halt> {
        watchdog.check()?;
        reads.fill(Rect::default());
        ranges.resize(self.matters.len().max(1), Range::any(Type::Float));
        let mut walker =
            Walker { footprint: self, rect, uniforms, samples, watchdog, ranges, reads, steps: 0, unwatched: 0 };
        walker.block(&self.function.body, &mut Exits::default())?;
        if walker.steps > GIVE_UP {
            reads.fill(Rect::EVERYWHERE);
        }
        Ok(())
    }
}

struct Walker<'a> {
    footprint: &'a Footprint,
    rect: Rect,
    uniforms: &'a [u32],
    samples: &'a [Range],
    watchdog: &'a Watchdog<'a>,
    ranges: &'a mut Vec<Range>,
    reads: &'a mut [Rect],
    steps: usize,
    unwatched: usize,
}

#[derive(Default)]
struct Exits<'a> {
    results: &'a [Value],
    /// Whether some pixel may have left already.
    is_taken: bool,
}

impl Walker<'_> {
    fn get(&self, value: Value) -> Range {
        self.ranges[value.index()]
    }

    /// Whether a condition may hold, and whether it may fail.
    fn outcomes(&self, condition: Value) -> [bool; 2] {
        [self.get(condition).low < 0.0, self.get(condition).high >= 0.0]
    }

    fn any(&self, value: Value) -> Range {
        Range::any(self.footprint.function.type_of(value))
    }

    /// Gives whether any pixel can reach the end of the block.
    fn block(&mut self, block: &[Stmt], exits: &mut Exits) -> Result<bool, Halt> {
        self.steps += block.len() + 1;
        self.watchdog.spend(&mut self.unwatched, 1)?;
        for stmt in block {
            self.watchdog.spend(&mut self.unwatched, 1)?;
            match stmt {
                &Stmt::Let(value) if self.footprint.matters[value.index()] => {
                    self.ranges[value.index()] = self.compute(value)
                }
                Stmt::If { condition, arms, merges } => {
                    let taken = self.outcomes(*condition);
                    let arms_taken = || (0..2).filter(|&arm| taken[arm]);
                    arms_taken().try_for_each(|arm| self.block(&arms[arm], exits).map(drop))?;
                    for merge in merges {
                        let joined = arms_taken().map(|arm| self.get(merge.from[arm])).reduce(Range::join);
                        self.ranges[merge.result.index()] = joined.unwrap_or(self.any(merge.result));
                    }
                }
                Stmt::Loop { carried, body, results, .. } => self.repeat(carried, body, results)?,
                Stmt::Exit { condition, values } => {
                    let [leaves, stays] = self.outcomes(*condition);
                    for (result, &value) in exits.results.iter().zip(values).filter(|_| leaves) {
                        let range = self.get(value);
                        self.ranges[result.index()] =
                            if exits.is_taken { range.join(self.get(*result)) } else { range };
                    }
                    exits.is_taken |= leaves;
                    if !stays {
                        return Ok(false);
                    }
                }
                &Stmt::Load { result, .. } => self.ranges[result.index()] = self.any(result),
                _ => {}
            }
        }
        Ok(true)
    }

    fn repeat(&mut self, carried: &[Carried], body: &[Stmt], results: &[Value]) -> Result<(), Halt> {
        let matters = &self.footprint.matters;
        let carried = || carried.iter().filter(|c| matters[c.current.index()]);
        carried().for_each(|c| self.ranges[c.current.index()] = self.get(c.initial));
        let (mut exits, mut doubtful) = (Exits { results, is_taken: false }, 0);
        while self.steps <= GIVE_UP && self.block(body, &mut exits)? {
            doubtful += usize::from(exits.is_taken);
            let widens = self.steps > PATIENCE || doubtful > DOUBTFUL_PASSES;
            // All carried values change at once, so the new ones wait past the end of the table.
            let (first, mut is_settled) = (self.ranges.len(), true);
            for c in carried() {
                let (current, next) = (self.get(c.current), self.get(c.next));
                let is_covered = current.join(next) == current;
                is_settled &= is_covered;
                self.ranges.push(if !widens {
                    next
                } else if is_covered {
                    current
                } else {
                    self.any(c.current)
                });
            }
            carried().zip(first..).for_each(|(c, waiting)| self.ranges[c.current.index()] = self.ranges[waiting]);
            self.ranges.truncate(first);
            if is_settled {
                break;
            }
        }
        Ok(())
    }

    fn compute(&mut self, value: Value) -> Range {
        let function = &self.footprint.function;
        let ty = function.type_of(value);
        let along = |axis: usize| Range::between(self.rect.start[axis].into(), (self.rect.end[axis] - 1).into());
        let known = |value| self.get(value).constant(function.type_of(value));
        match *function.expr(value) {
            Expr::Const(bits) => Range::exactly(ty, bits),
            Expr::Uniform(slot) => Range::exactly(ty, self.uniforms[slot as usize]),
            Expr::Column => along(0),
            Expr::Row => along(1),
            Expr::Op(op, operands) => {
                let mut words = [0; 3];
                match (0..op.arity()).try_for_each(|i| known(operands[i]).map(|word| words[i] = word)) {
                    Some(()) => Range::exactly(ty, op.evaluate(words)),
                    None => Range::after(op, ty, operands.map(|operand| self.get(operand))),
                }
            }
            Expr::Lookup(table, index) => known(index).map_or(Range::any(ty), |index| {
                Range::exactly(ty, table.slot(index.cast_signed()).map_or(0, |slot| self.uniforms[slot]))
            }),
            Expr::Channel(texel, _) => self.get(texel),
            Expr::Sample(image, filter, at) => {
                let (back, span) = if filter == Filter::Linear { (0.5, 2) } else { (0.0, 1) };
                let pixel = |coordinate: f64| {
                    ((coordinate as f32 - back).floor() as i32).clamp(-MAX_COORDINATE, MAX_COORDINATE - 2)
                };
                let read = Rect {
                    start: at.map(|at| pixel(self.get(at).low)),
                    end: at.map(|at| pixel(self.get(at).high) + span),
                };
                self.reads[image as usize] = self.reads[image as usize].union(read);
                self.samples[image as usize]
            }
            Expr::Bound | Expr::Neighbour(..) => unreachable!("a valid function has no such `Let`"),
        }
    }
}
