//! From the IR to instructions on virtual registers.

mod builder;
mod control;
mod lanes;
mod memory;
mod sample;
mod tap;
mod texel;
mod values;

use builder::Builder;
pub use builder::Code;
use control::Control;
use memory::Array;
pub use memory::ELEMENT;
use pixelbend_ir::lanes::Lanes;
use pixelbend_ir::{Interrupt, Value};
use values::Values;

use crate::analysed::Analysed;
use crate::input::Input;
use crate::instruction::{Alu, Opcode, Pass, Place, Routine};
use crate::variant::Variant;

/// Larger arrays are left to the interpreter, which takes its memory for them only as it needs it.
const MOST_ELEMENTS: usize = 1 << 14;
/// From four runs of four bytes to four pixels.
const INTERLEAVE: [u32; 4] = [0x0c08_0400, 0x0d09_0501, 0x0e0a_0602, 0x0f0b_0703];

pub struct Lowered {
    pub code: Code,
    /// Of all arrays, with their spare ones.
    pub elements: usize,
    /// The fuel that the cheapest pass of any loop spends.
    pub cheapest_pass: Option<u32>,
    pub has_taped_loop: bool,
}

/// Gives nothing for a program that is too large.
pub fn lower(analysed: &Analysed, variant: &Variant, interrupt: &Interrupt) -> Option<Lowered> {
    let (function, l, mut elements) = (&analysed.function, &Builder::new(), 0);
    if function.array_elements() + function.arrays.len() > MOST_ELEMENTS {
        return None;
    }
    let arrays = function.arrays.iter().map(|array| {
        elements += array.len + 1;
        Array { first: elements - array.len - 1, len: array.len }
    });
    let (values, arrays) = (Values::new(l, analysed, variant), arrays.collect());
    let mut control = Control { values, arrays, interrupt, cheapest_pass: None, has_taped_loop: false };
    let top = l.0.borrow_mut().label();
    let for_groups =
        |opcode| [Routine::Columns, Routine::Pixels].map(|routine| l.0.borrow_mut().emit(routine, opcode, None, &[]));
    for_groups(Opcode::Loop(top));
    for_groups(Opcode::BeginGroup);
    control.block(&function.body, None).ok()?;
    for (output, &rgba) in function.results.as_chunks().0.iter().enumerate() {
        write(&mut control.values, output, rgba);
    }
    let [tape, records] = l.0.borrow().pending;
    l.0.borrow_mut().emit(Routine::Row, Opcode::Advance { tape, records }, None, &[]);
    for_groups(Opcode::Repeat(top, Pass::Group));
    let Control { cheapest_pass, has_taped_loop, .. } = control;
    Some(Lowered { code: l.0.take().code, elements: elements as usize, cheapest_pass, has_taped_loop })
}

/// Stores an output as words of four bytes, or as four planes of floats.
fn write(values: &mut Values, output: usize, rgba: [Value; 4]) {
    let l = values.l;
    let store = |plane: usize, reg| {
        let place = Place::Output { output: output as u32, plane: plane as u8 };
        l.0.borrow_mut().emit(Routine::Pixels, Opcode::Store(place, None), None, &[reg]);
    };
    if !values.variant.writes_bytes[output] {
        return (0..4).for_each(|plane| store(plane, values.get(rgba[plane]).reg));
    }
    let words = values.words(rgba).unwrap_or_else(|| {
        // A byte that was read is written as it was. Packing turns NaN, and all that is negative, into 0.
        let mut level = |value| {
            values.byte(value).unwrap_or_else(|| (l.min(l.float(1.0), values.get(value)) * 255.0).map(Alu::Nearest))
        };
        let [low, high] = [0, 2].map(|first| level(rgba[first]).zip(Alu::PackToShorts, level(rgba[first + 1])));
        low.zip(Alu::PackToBytes, high).zip(Alu::ShuffleBytes, l.input(Input::Pattern(INTERLEAVE)))
    });
    store(0, words.reg);
}
