//! Joins each step of a run to those before it, so that fewer are decoded and fewer values go through memory.

use crate::code::Pass;
use crate::micro::Micro;
use crate::operand::Vector;

/// How many passes back a needless store is looked for.
const REACH: usize = 8;

/// The register that the accumulator is a copy of, after these passes.
pub fn held(run: &[Pass]) -> Option<Vector> {
    let last = run.iter().rfind(|pass| !pass.is_aside)?;
    match last.micro {
        Micro::Store(register) | Micro::Load(register) => Some(register),
        _ => last.store,
    }
}

pub fn append(run: &mut Vec<Pass>, micro: Micro) {
    if let Micro::Store(register) = micro {
        forget_store(run, register);
    }
    let own = Pass { load: None, micro, store: None, is_aside: false };
    let Some((last, before)) = run.split_last_mut() else { return run.push(own) };
    match (last.micro, micro, last.store) {
        (_, Micro::Store(to), None) if last.micro.fuses() => last.store = Some(to),
        // The last result is only stored, and the accumulator keeps what would be loaded again.
        (_, Micro::Load(from), Some(to)) if last.load.is_none() && from != to && held(before) == Some(from) => {
            last.is_aside = true
        }
        (Micro::Load(from), _, _) if micro.fuses() => *last = Pass { load: Some(from), ..own },
        (first, _, store) => match joined(first, micro).filter(|_| store.is_none()) {
            Some(both) => last.micro = both,
            None => run.push(own),
        },
    }
}

/// One step that does the work of two. Most pair a product with a sum, which the processor computes side by side.
fn joined(first: Micro, second: Micro) -> Option<Micro> {
    use Micro::*;
    Some(match (first, second) {
        (Unpack(a), MulS(b)) => UnpackS(a, b),
        (MulS(a), AddS(b)) => MulSAddS(a, b),
        (MulS(a), AddV(b)) => MulSAddV(a, b),
        (MulV(a), AddS(b)) => MulVAddS(a, b),
        (MulV(a), AddV(b)) => MulVAddV(a, b),
        (AddS(a), MulS(b)) => AddSMulS(a, b),
        (SubV(a), Abs) => SubVAbs(a),
        (MaxS(a), MinS(b)) => MaxSMinS(a, b),
        _ => return None,
    })
}

/// Drops the latest store to a register whose value is not wanted after these passes, unless one of them reads it.
pub fn forget_store(run: &mut Vec<Pass>, register: Vector) {
    for index in (0..run.len()).rev().take(REACH) {
        let pass = &mut run[index];
        if pass.micro == Micro::Store(register) || pass.store == Some(register) && pass.is_aside {
            run.remove(index);
            return;
        }
        if pass.store.take_if(|to| *to == register).is_some()
            || pass.load == Some(register)
            || pass.micro.reads(register)
        {
            return;
        }
    }
}
