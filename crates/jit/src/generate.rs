//! From a variant of a function to its machine code.

use std::ops::RangeInclusive;
use std::sync::atomic::AtomicBool;

use pixelbend_ir::Interrupt;

use crate::allocate::{Liveness, allocate};
use crate::analysed::Analysed;
use crate::executable::Executable;
use crate::input::Input;
use crate::instruction::{Instruction, MOST_STEPS, Opcode, Pass, Place, Routine};
use crate::layout::{Layout, Needs};
use crate::lower::{Code, Lowered, lower};
use crate::passes::{prune, widen};
use crate::variant::{Isa, Variant};
use crate::verify::verify;
use crate::x86::Assembler;

/// The fuel for one pass of a short loop.
const SHORT_PASS: u32 = 120;

/// The routines of one variant.
pub struct MachineCode {
    /// All of them, end to end.
    pub bytes: Vec<u8>,
    /// Where each begins: those for a draw, a strip of columns, a row and the pixels.
    pub entries: [usize; 4],
}

/// Code that is ready to run.
pub struct Generated {
    pub executable: Executable,
    pub setup: Setup,
    /// Whether the caller has seen it give the right pixels.
    pub is_proven: AtomicBool,
}

/// What the caller of some code has to prepare.
pub struct Setup {
    pub layout: Layout,
    pub frame_bytes: usize,
    /// The slots to fill.
    pub inputs: Vec<(u32, Input)>,
    /// For each image, a bit for each plane of its unpacked rows that is read.
    pub planes: Vec<u8>,
    /// For each output, whether it is written as one plane of words.
    pub writes_bytes: Vec<bool>,
    pub reads_columns: bool,
    /// Roughly the instructions that one group takes if each runs once.
    pub cost: i64,
    /// The fuel that the cheapest pass of any loop spends.
    pub cheapest_pass: Option<u32>,
}

/// Gives nothing if the program is too large, or the system refuses executable pages.
pub fn generate(analysed: &Analysed, variant: &Variant, interrupt: &Interrupt) -> Option<Generated> {
    let (MachineCode { bytes, entries }, setup) = assemble(analysed, variant, interrupt)?;
    Some(Generated { executable: Executable::new(&bytes, entries).ok()?, setup, is_proven: false.into() })
}

/// The part of that which any processor can do.
pub fn assemble(analysed: &Analysed, variant: &Variant, interrupt: &Interrupt) -> Option<(MachineCode, Setup)> {
    let Lowered { mut code, elements, cheapest_pass, has_taped_loop } = lower(analysed, variant, interrupt)?;
    if let Err(flaw) = verify(&code) {
        // A user gets the interpreter's pixels.
        debug_assert!(false, "{flaw}");
        return None;
    }
    let is_read = prune(&mut code.routines, code.registers.len());
    let (mut planes, mut reads_columns, mut slots) =
        (vec![0; variant.sources.len()], false, vec![false; code.slots as usize]);
    for (register, _) in code.registers.iter().zip(is_read).filter(|&(_, is_read)| is_read) {
        match register.home {
            Some((Place::Tap { image, plane, .. }, _)) => planes[usize::from(image)] |= 1 << plane,
            Some((Place::Column(_), _)) => reads_columns = true,
            Some((Place::Slot(slot), _)) => slots[slot as usize] = true,
            _ => {}
        }
    }
    code.inputs.retain(|&(slot, _)| slots[slot as usize]);
    let needs = Needs {
        images: variant.sources.len(),
        outputs: variant.writes_bytes.len(),
        slots: code.slots as usize,
        columns: code.columns as usize,
        elements,
        taped: code.taped,
        has_taped_loop,
        has_stencil: analysed.sites.iter().any(|site| analysed.has_planes[site.image]),
    };
    let steps = steps(variant.isa, &code, has_taped_loop && cheapest_pass < Some(SHORT_PASS));
    let layout = Layout::new(needs, variant.isa.bytes(), steps);
    let (mut assembler, mut spills) = (Assembler::new(variant.isa, &layout), 0);
    let entries = [Routine::Draw, Routine::Columns, Routine::Row, Routine::Pixels].map(|routine| {
        let steps = if routine == Routine::Pixels { steps } else { 1 };
        let (instructions, registers) = widen(&code.routines[routine as usize], &code.registers, steps);
        let spends = |instruction: &Instruction| matches!(instruction.opcode, Opcode::Repeat(_, Pass::Fuelled(_)));
        let uses = match routine {
            Routine::Row => [true; 3],
            Routine::Pixels => [code.taped[0] > 0, code.taped[1] > 0, instructions.iter().any(spends)],
            _ => [false; 3],
        };
        assembler.routine(routine, uses, |assembler| {
            spills = allocate(assembler, &instructions, &registers, code.labels, interrupt).max(spills)
        })
    });
    let machine_code = MachineCode { bytes: assembler.link(), entries };
    let setup = Setup {
        frame_bytes: layout.spill(spills),
        layout,
        inputs: code.inputs,
        planes,
        writes_bytes: variant.writes_bytes.to_vec(),
        reads_columns,
        cost: code.cost.into(),
        cheapest_pass,
    };
    Some((machine_code, setup))
}

/// The vectors to take in step. Four hide more latency than two, and that is worth their spills, except in a stencil's
/// short loop or where the code would outgrow the processor's cache of instructions.
fn steps(isa: Isa, code: &Code, has_short_loop: bool) -> usize {
    const QUICK_SIZES: RangeInclusive<usize> = 48..=5000;
    let pixels = &code.routines[Routine::Pixels as usize];
    let takes_four = match isa {
        Isa::Avx2 => !has_short_loop && QUICK_SIZES.contains(&pixels.len()),
        // Two of these are as much work as four of the others.
        Isa::Avx512 => {
            let pressure = Liveness::of(pixels, &code.registers, code.labels).pressure.into_iter().max();
            MOST_STEPS * pressure.unwrap_or(0) as usize <= isa.registers()
        }
    };
    if takes_four { MOST_STEPS } else { 2 }
}
