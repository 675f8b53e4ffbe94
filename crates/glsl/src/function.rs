//! A function of the IR as the statements of a GLSL function.

use std::fmt::Write;

use pixelbend_ir::image::Filter;
use pixelbend_ir::{Carried, Expr, Function, Stmt, Table, Type, Value};

use crate::expression::{Form, Precedence, Text, form, type_name};
use crate::library::{Helper, Library};
use crate::names::Names;

/// A longer expression gets a name, even if it is used once.
const LONGEST_INLINED: usize = 56;
/// A GPU cannot be interrupted, so every loop ends at the default `iterations` limit.
const MOST_PASSES: u32 = 1 << 22;

/// Where a function finds what it does not compute.
pub trait Host {
    fn uniform(&self, slot: u32, ty: Type) -> Text;
    /// The element at an index that is in range.
    fn element(&self, table: Table, index: &Text, ty: Type) -> Text;
    /// An `ivec2`.
    fn pixel(&self) -> &str;
    /// The sampler of an input, and what to take from a point to count from its first pixel.
    fn image(&self, input: u32) -> (&str, Option<String>);
}

/// One of a function's arrays.
pub struct Array {
    pub name: String,
    pub ty: Type,
    pub len: u32,
}

pub struct Printer<'a> {
    function: &'a Function,
    host: &'a dyn Host,
    arrays: &'a [Array],
    names: &'a mut Names,
    library: &'a mut Library,
    texts: Vec<Option<Text>>,
    /// For each value, whether it is read once, and in the block that defines it.
    is_inlined: Vec<bool>,
    code: String,
    depth: usize,
}

impl Array {
    pub fn declaration(&self) -> String {
        format!("{} {}[{}];\n", type_name(self.ty), self.name, self.len)
    }
}

/// Names a function's arrays. Each has the type of what is stored in it.
pub fn arrays(function: &Function, stem: &str, names: &mut Names) -> Vec<Array> {
    let mut arrays: Vec<_> = function
        .arrays
        .iter()
        .map(|array| Array { name: names.number(stem), ty: Type::Float, len: array.len.max(1) })
        .collect();
    function.walk(|stmt| {
        if let Stmt::Store { array, value, .. } = *stmt {
            arrays[array as usize].ty = function.type_of(value);
        }
    });
    arrays
}

fn find_inlined(function: &Function) -> Vec<bool> {
    let (mut uses, mut is_inlined) = (vec![0; function.values.len()], vec![false; function.values.len()]);
    function.walk(|stmt| function.reads(stmt, |value| uses[value.index()] += 1));
    function.results.iter().for_each(|result| uses[result.index()] += 1);
    let mut blocks = vec![(&function.body[..], function.results.clone())];
    while let Some((block, mut read)) = blocks.pop() {
        for stmt in block {
            match stmt {
                Stmt::If { condition, arms, merges } => {
                    read.push(*condition);
                    blocks.extend(
                        [0, 1].map(|arm| (&arms[arm][..], merges.iter().map(|merge| merge.from[arm]).collect())),
                    );
                }
                Stmt::Loop { carried, body, .. } => {
                    read.extend(carried.iter().map(|c| c.initial));
                    blocks.push((body, Vec::new()));
                }
                // An index is written twice, since it is checked.
                Stmt::Load { .. } => {}
                Stmt::Store { value, .. } => read.push(*value),
                &Stmt::Let(value) if matches!(function.expr(value), Expr::Lookup(..)) => {}
                _ => function.reads(stmt, |value| read.push(value)),
            }
        }
        read.sort_unstable();
        for stmt in block {
            if let Stmt::Let(value) = *stmt {
                is_inlined[value.index()] = uses[value.index()] == 1 && read.binary_search(&value).is_ok();
            }
        }
    }
    is_inlined
}

impl<'a> Printer<'a> {
    /// The statements, and the text of each result.
    pub fn print(
        function: &'a Function,
        host: &'a dyn Host,
        arrays: &'a [Array],
        names: &'a mut Names,
        library: &'a mut Library,
    ) -> (String, Vec<String>) {
        let (texts, is_inlined) = (vec![None; function.values.len()], find_inlined(function));
        let mut this =
            Self { function, host, arrays, names, library, texts, is_inlined, code: String::new(), depth: 1 };
        this.block(&function.body, &[]);
        let results = function.results.iter().map(|&result| this.text(result).code.clone()).collect();
        (this.code, results)
    }

    fn line(&mut self, line: impl std::fmt::Display) {
        _ = writeln!(self.code, "{:indent$}{line}", "", indent = 2 * self.depth.min(32));
    }

    fn text(&self, value: Value) -> &Text {
        self.texts[value.index()].as_ref().expect("a value is defined before it is used")
    }

    fn declare(&mut self, value: Value, initial: Option<&Text>) {
        let ty = self.function.type_of(value);
        let (name, zero) = (self.names.number(if ty == Type::Texel { "texel" } else { "v" }), Text::constant(ty, 0));
        self.line(format_args!("{} {name} = {};", type_name(ty), initial.unwrap_or(&zero).code));
        self.texts[value.index()] = Some(Text::atom(name));
    }

    fn assign(&mut self, to: Value, from: Value) {
        self.line(format!("{} = {};", self.text(to).code, self.text(from).code));
    }

    fn nested(&mut self, opening: String, write: impl FnOnce(&mut Self)) {
        self.line(opening + " {");
        self.depth += 1;
        write(self);
        self.depth -= 1;
        self.line("}");
    }

    /// `results` are those of the loop that the block is the body of.
    fn block(&mut self, block: &[Stmt], results: &[Value]) {
        for stmt in block {
            match *stmt {
                Stmt::Let(value) => self.define(value),
                Stmt::If { condition, ref arms, ref merges } => {
                    merges.iter().for_each(|merge| self.declare(merge.result, None));
                    let openings = [format!("if ({})", self.text(condition).code), "else".into()];
                    for (arm, opening) in openings.into_iter().enumerate() {
                        if arm == 0 || !arms[arm].is_empty() || !merges.is_empty() {
                            self.nested(opening, |this| {
                                this.block(&arms[arm], &[]);
                                merges.iter().for_each(|merge| this.assign(merge.result, merge.from[arm]));
                            });
                        }
                    }
                }
                Stmt::Loop { ref carried, ref body, ref results, .. } => self.repeat(carried, body, results),
                Stmt::Exit { condition, ref values } => {
                    self.nested(format!("if ({})", self.text(condition).code), |this| {
                        results.iter().zip(values).for_each(|(&result, &value)| this.assign(result, value));
                        this.line("break;");
                    })
                }
                Stmt::Load { result, array, index } => {
                    let (Array { name, ty, len }, index) = (&self.arrays[array as usize], self.text(index));
                    let element = Text::atom(format!("{name}[clamp({}, 0, {})]", index.code, len - 1));
                    let loaded = guarded(
                        index,
                        *len,
                        element.reinterpret(*ty, self.function.type_of(result)),
                        self.function.type_of(result),
                    );
                    self.declare(result, Some(&loaded));
                }
                Stmt::Store { array, index, value } => {
                    let (Array { name, ty, len }, at) = (&self.arrays[array as usize], &self.text(index).code);
                    let value = self.text(value).clone().reinterpret(self.function.type_of(value), *ty).code;
                    match self.function.constant(index) {
                        Some(index) if index >= *len => {}
                        Some(_) => self.line(format!("{name}[{at}] = {value};")),
                        None => self.line(format!("if (uint({at}) < {len}u) {name}[{at}] = {value};")),
                    }
                }
                Stmt::Clear { array } => {
                    let (Array { name, ty, len }, i) = (&self.arrays[array as usize], self.names.number("i"));
                    self.line(format_args!(
                        "for (int {i} = 0; {i} < {len}; {i}++) {name}[{i}] = {};",
                        Text::constant(*ty, 0).code
                    ));
                }
            }
        }
    }

    fn repeat(&mut self, carried: &[Carried], body: &[Stmt], results: &[Value]) {
        carried.iter().for_each(|c| self.declare(c.current, Some(&self.text(c.initial).clone())));
        results.iter().for_each(|&result| self.declare(result, None));
        let pass = self.names.number("pass");
        self.nested(format!("for (int {pass} = 0; {pass} <= {MOST_PASSES}; {pass}++)"), |this| {
            this.block(body, results);
            // They all change at once, so one that takes another's old value needs a copy.
            let passed = carried.iter().map(|c| match (this.function.expr(c.next), this.text(c.next).code.clone()) {
                (Expr::Bound, old) => {
                    let copy = this.names.number("v");
                    this.line(format_args!("{} {copy} = {old};", type_name(this.function.type_of(c.next))));
                    copy
                }
                (_, next) => next,
            });
            for (c, next) in carried.iter().zip(passed.collect::<Vec<_>>()) {
                this.line(format!("{} = {next};", this.text(c.current).code));
            }
        });
    }

    fn define(&mut self, value: Value) {
        let (expr, ty) = (*self.function.expr(value), self.function.type_of(value));
        let operands: Vec<_> = expr.operands().iter().map(|&operand| self.text(operand).clone()).collect();
        let arguments = || operands.iter().map(|operand| &operand.code[..]).collect::<Vec<_>>().join(", ");
        let text = match expr {
            Expr::Const(bits) => Text::constant(ty, bits),
            Expr::Uniform(slot) => self.host.uniform(slot, ty),
            Expr::Column => Text::atom(format!("{}.x", self.host.pixel())),
            Expr::Row => Text::atom(format!("{}.y", self.host.pixel())),
            Expr::Channel(_, channel) => {
                Text::atom(format!("{}.{}", operands[0].code, ["r", "g", "b", "a"][usize::from(channel)]))
            }
            Expr::Lookup(Table { len: 0, .. }, _) => Text::constant(ty, 0),
            Expr::Lookup(table, _) => guarded(&operands[0], table.len, self.host.element(table, &operands[0], ty), ty),
            Expr::Sample(input, filter, _) => {
                let (image, origin) = self.host.image(input);
                let sample = self
                    .library
                    .name(if filter == Filter::Linear { Helper::Linear } else { Helper::Nearest }, self.names);
                Text::atom(format!(
                    "{sample}({image}, vec2({}){})",
                    arguments(),
                    origin.map_or(String::new(), |origin| format!(" - {origin}"))
                ))
            }
            Expr::Op(op, _) => match form(op, ty, &operands) {
                Form::Call(name) => Text::atom(format!("{name}({})", arguments())),
                Form::Helper(helper) => {
                    Text::atom(format!("{}({})", self.library.name(helper, self.names), arguments()))
                }
                Form::Other(text) => text,
            },
            Expr::Bound | Expr::Neighbour(..) => unreachable!("a valid function has no such `Let`"),
        };
        let is_name = matches!(expr, Expr::Const(_) | Expr::Channel(..))
            || operands.is_empty() && text.above(Precedence::Prefix).find('(').is_none();
        if is_name || self.is_inlined[value.index()] && ty != Type::Texel && text.code.len() <= LONGEST_INLINED {
            self.texts[value.index()] = Some(text);
        } else {
            self.declare(value, Some(&text));
        }
    }
}

/// An element, or zero for an index that is out of range.
fn guarded(index: &Text, len: u32, element: Text, ty: Type) -> Text {
    Text::loose(format!(
        "uint({}) < {len}u ? {} : {}",
        index.code,
        element.above(Precedence::Loose),
        Text::constant(ty, 0).code
    ))
}
