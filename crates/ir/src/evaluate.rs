//! The scalar evaluator: the meaning of a function, one pixel at a time and with no cleverness.
//!
//! It also runs the code that runs once per call, such as `evaluateDependents`.

use crate::image::Image;
use crate::watchdog::filled;
use crate::{Expr, Function, Halt, Stmt, Value, Watchdog};

/// All that a function can read.
#[derive(Clone, Copy)]
pub struct Environment<'a> {
    /// The call's [`slots`](crate::slots).
    pub uniforms: &'a [u32],
    /// The input images.
    pub images: &'a [Image<'a>],
    /// The column and row of the pixel.
    pub pixel: [i32; 2],
}

/// What a function left behind.
#[derive(Debug)]
pub struct Evaluation {
    /// The bits of its results.
    pub results: Vec<u32>,
    arrays: Vec<Vec<u32>>,
}

impl<'a> Environment<'a> {
    /// For a function that concerns no pixel.
    pub fn uniform(uniforms: &'a [u32]) -> Self {
        Self { uniforms, images: &[], pixel: [0, 0] }
    }
}

impl Evaluation {
    /// Copies the arrays that `function` publishes into their slots.
    pub fn publish(&self, function: &Function, uniforms: &mut [u32]) {
        for (array, words) in function.arrays.iter().zip(&self.arrays) {
            let Some(table) = array.published_to else { continue };
            for (slot, &word) in (0..).map_while(|index| table.slot(index)).zip(words) {
                uniforms[slot] = word;
            }
        }
    }
}

/// Runs a valid function once.
pub fn evaluate(function: &Function, environment: &Environment, watchdog: &Watchdog) -> Result<Evaluation, Halt> {
    watchdog.check()?;
    let mut evaluator = Evaluator {
        function,
        environment,
        watchdog,
        words: filled([0; 4], function.values.len().max(1))?,
        arrays: function.arrays.iter().map(|array| filled(0, array.len as usize)).collect::<Result<_, _>>()?,
        passing: Vec::new(),
        iterations: 0,
        unwatched: 0,
    };
    evaluator.block(&function.body)?;
    let results = function.results.iter().map(|&value| evaluator.get(value)).collect();
    Ok(Evaluation { results, arrays: evaluator.arrays })
}

struct Evaluator<'a> {
    function: &'a Function,
    environment: &'a Environment<'a>,
    watchdog: &'a Watchdog<'a>,
    /// Only a texel uses more than the first of its words.
    words: Vec<[u32; 4]>,
    arrays: Vec<Vec<u32>>,
    /// Carried values on their way to the next pass, since they all change at once.
    passing: Vec<u32>,
    iterations: u64,
    unwatched: usize,
}

impl<'a> Evaluator<'a> {
    fn get(&self, value: Value) -> u32 {
        self.words[value.index()][0]
    }

    fn set(&mut self, value: Value, word: u32) {
        self.words[value.index()][0] = word;
    }

    /// Runs a block to its end, or to an exit whose values it gives.
    fn block(&mut self, block: &'a [Stmt]) -> Result<Option<&'a [Value]>, Halt> {
        for stmt in block {
            self.watchdog.spend(&mut self.unwatched, 1)?;
            match stmt {
                Stmt::Let(value) => self.compute(*value),
                Stmt::If { condition, arms, merges } => {
                    let arm = usize::from(self.get(*condition) == 0);
                    self.block(&arms[arm])?;
                    merges.iter().for_each(|merge| self.set(merge.result, self.get(merge.from[arm])));
                }
                Stmt::Loop { carried, body, results, .. } => {
                    carried.iter().for_each(|c| self.set(c.current, self.get(c.initial)));
                    let values = loop {
                        if let Some(values) = self.block(body)? {
                            break values;
                        }
                        self.watchdog.tick(&mut self.iterations)?;
                        self.watchdog.spend(&mut self.unwatched, 1 + carried.len())?;
                        self.passing.clear();
                        self.passing.extend(carried.iter().map(|c| self.words[c.next.index()][0]));
                        (0..carried.len()).for_each(|i| self.set(carried[i].current, self.passing[i]));
                    };
                    results.iter().zip(values).for_each(|(&result, &value)| self.set(result, self.get(value)));
                }
                Stmt::Exit { condition, values } if self.get(*condition) != 0 => return Ok(Some(values)),
                Stmt::Exit { .. } => {}
                Stmt::Load { result, array, index } => {
                    let word = self.arrays[*array as usize].get(self.get(*index) as usize);
                    self.set(*result, word.copied().unwrap_or(0));
                }
                Stmt::Store { array, index, value } => {
                    let (index, value) = (self.get(*index), self.get(*value));
                    if let Some(word) = self.arrays[*array as usize].get_mut(index as usize) {
                        *word = value;
                    }
                }
                Stmt::Clear { array } => {
                    let words = &mut self.arrays[*array as usize];
                    words.fill(0);
                    self.watchdog.spend(&mut self.unwatched, words.len() / 16)?;
                }
            }
        }
        Ok(None)
    }

    fn compute(&mut self, value: Value) {
        let Environment { uniforms, images, pixel } = *self.environment;
        let word = match *self.function.expr(value) {
            Expr::Const(bits) => bits,
            Expr::Uniform(slot) => uniforms[slot as usize],
            Expr::Column => pixel[0].cast_unsigned(),
            Expr::Row => pixel[1].cast_unsigned(),
            Expr::Op(op, operands) => op.evaluate(operands.map(|operand| self.get(operand))),
            Expr::Lookup(table, index) => table.slot(self.get(index).cast_signed()).map_or(0, |slot| uniforms[slot]),
            Expr::Channel(texel, channel) => self.words[texel.index()][usize::from(channel)],
            Expr::Sample(image, filter, at) => {
                let at = at.map(|coordinate| f32::from_bits(self.get(coordinate)));
                self.words[value.index()] = images[image as usize].sample(filter, at).map(f32::to_bits);
                return;
            }
            Expr::Bound | Expr::Neighbour(..) => unreachable!("a valid function has no such `Let`"),
        };
        self.set(value, word);
    }
}
