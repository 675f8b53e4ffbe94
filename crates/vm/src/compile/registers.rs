//! Register allocation, as the code is written. The register freed last is handed out first, to stay in the cache.

use pixelbend_ir::Value;

use super::analysis::Facts;
use crate::operand::{Operand, Scalar, Vector};

/// A region with more inputs than this is not worth compacting.
const MOST_INPUTS: usize = 128;

#[derive(Clone, Copy)]
struct Home {
    operand: Operand,
    /// How many regions, and how many loops among them, were open when it was defined.
    regions: u32,
    loops: u32,
}

#[derive(Clone, Copy, Default)]
struct Slot {
    occupant: Option<Value>,
    /// Whether it is held whatever becomes of its occupant.
    is_reserved: bool,
    /// Whether it may point away from its home, so that only a sample may write it.
    is_view: bool,
}

pub struct Registers {
    homes: Vec<Option<Home>>,
    remaining: Vec<u32>,
    slots: Vec<Slot>,
    free: Vec<Vector>,
    free_views: Vec<Vector>,
    pub scalars: u32,
    /// For each open region, the outer values that it reads, unless they are too many.
    regions: Vec<Option<Vec<Value>>>,
    /// For each open loop, the outer values whose last use is inside it. The next pass needs them again.
    loops: Vec<Vec<Value>>,
}

impl Registers {
    pub fn new(facts: &[Facts]) -> Self {
        let remaining = facts.iter().map(|facts| facts.uses + u32::from(facts.is_pinned)).collect();
        // Scalar 0 stays zero, for operands that are absent.
        Self {
            homes: vec![None; facts.len()],
            remaining,
            slots: vec![],
            free: vec![],
            free_views: vec![],
            scalars: 1,
            regions: vec![],
            loops: vec![],
        }
    }

    pub fn vectors(&self) -> usize {
        self.slots.len()
    }

    pub fn scalar(&mut self) -> Scalar {
        self.scalars += 1;
        Scalar(self.scalars - 1)
    }

    /// A register that is held until [`Self::unreserve`].
    pub fn reserve(&mut self) -> Vector {
        let Some(register) = self.free.pop() else { return self.fresh() };
        self.slots[register.0 as usize].is_reserved = true;
        register
    }

    /// The same, and one that was never used.
    pub fn fresh(&mut self) -> Vector {
        self.slots.push(Slot { is_reserved: true, ..Slot::default() });
        Vector(self.slots.len() as u32 - 1)
    }

    pub fn unreserve(&mut self, register: Vector) {
        let Slot { is_view, .. } = std::mem::take(&mut self.slots[register.0 as usize]);
        if is_view { &mut self.free_views } else { &mut self.free }.push(register);
    }

    pub fn place(&mut self, value: Value, operand: Operand) {
        self.homes[value.index()] =
            Some(Home { operand, regions: self.regions.len() as u32, loops: self.loops.len() as u32 });
        if let Operand::Vector(register) = operand {
            self.slots[register.0 as usize].occupant = Some(value);
        }
    }

    /// A vector register for a value, until its last use.
    pub fn vector(&mut self, value: Value) -> Vector {
        let register = self.reserve();
        self.slots[register.0 as usize].is_reserved = false;
        self.place(value, Operand::Vector(register));
        register
    }

    /// The same for a channel of a stencil's sample.
    pub fn view(&mut self, value: Value) -> Vector {
        let register = self.free_views.pop().unwrap_or_else(|| self.fresh());
        self.slots[register.0 as usize] = Slot { is_view: true, ..Slot::default() };
        self.place(value, Operand::Vector(register));
        register
    }

    pub fn home(&self, value: Value) -> Option<Operand> {
        self.homes[value.index()].map(|home| home.operand)
    }

    /// Whether nothing needs what a register holds.
    pub fn is_spent(&self, register: Vector) -> bool {
        self.slots[register.0 as usize].occupant.is_none_or(|value| self.remaining[value.index()] == 0)
    }

    /// Whether a value is defined in the current pass of the innermost loop, so that the next does not need it.
    pub fn is_of_this_pass(&self, value: Value) -> bool {
        self.homes[value.index()].is_some_and(|home| home.loops as usize == self.loops.len())
    }

    /// Where a value is. This counts as one of its uses.
    pub fn take(&mut self, value: Value) -> Operand {
        let home = self.homes[value.index()].expect("a value is defined before it is used");
        if let Operand::Vector(_) = home.operand {
            self.capture(value);
            self.remaining[value.index()] -= 1;
            if self.remaining[value.index()] == 0 {
                match self.loops.get_mut(home.loops as usize) {
                    Some(deferred) => deferred.push(value),
                    None => self.release(value),
                }
            }
        }
        home.operand
    }

    fn capture(&mut self, value: Value) {
        let is_outer = self.homes[value.index()].is_some_and(|home| (home.regions as usize) < self.regions.len());
        if let Some(region @ Some(_)) = self.regions.last_mut().filter(|_| is_outer) {
            let inputs = region.get_or_insert_default();
            if !inputs.contains(&value) {
                inputs.push(value);
            }
            region.take_if(|inputs| inputs.len() > MOST_INPUTS);
        }
    }

    fn release(&mut self, value: Value) {
        if let Some(Operand::Vector(register)) = self.home(value)
            && let Slot { occupant: Some(occupant), is_reserved: false, .. } = self.slots[register.0 as usize]
            && occupant == value
        {
            self.unreserve(register);
        }
    }

    pub fn open(&mut self, is_loop: bool) {
        self.regions.push(Some(Vec::new()));
        self.loops.extend(is_loop.then(Vec::new));
    }

    /// Gives the outer registers that the region reads, unless they are too many.
    pub fn close(&mut self, is_loop: bool) -> Option<Vec<Vector>> {
        if is_loop {
            self.loops.pop().into_iter().flatten().for_each(|value| self.release(value));
        }
        let Some(inputs) = self.regions.pop()? else {
            self.regions.last_mut()?.take();
            return None;
        };
        inputs.iter().for_each(|&value| self.capture(value));
        let register =
            |&value: &Value| if let Some(Operand::Vector(register)) = self.home(value) { Some(register) } else { None };
        Some(inputs.iter().filter_map(register).collect())
    }
}
