//! A function, and the variants of it that have been generated.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use pixelbend_ir::image::{Format, Image};
use pixelbend_ir::{Function, Halt, Interrupt, Target, Watchdog};
use smallvec::SmallVec;

use crate::analysed::Analysed;
use crate::generate::{Generated, MachineCode, assemble, generate};
use crate::variant::{Isa, Mode, Variant};

/// The one that was used longest ago makes way for a further one.
const MOST_VARIANTS: usize = 12;
/// A call whose samples have changed their modes this often is left to the interpreter.
const MOST_REVISIONS: usize = 6;

/// Empty while a thread is generating it, and nothing if there can be no code.
pub(crate) type Entry = Arc<OnceLock<Option<Generated>>>;

/// A pixel function that generates its code when it is first drawn. Any number of threads may run it at once.
pub struct Program {
    pub(crate) analysed: Analysed,
    /// The latest comes first.
    variants: Mutex<Vec<(Variant, Entry)>>,
}

/// What the draws of one call have found out.
#[derive(Default)]
pub struct Bound(Mutex<Findings>);

#[derive(Default)]
struct Findings {
    modes: SmallVec<[Mode; 16]>,
    revisions: usize,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Program {
    /// Takes a valid pixel function.
    pub fn new(function: Function, target: &Target) -> Self {
        Self { analysed: Analysed::of(function, target), variants: Mutex::default() }
    }

    /// The code that a first draw would get, for any instruction set. It is for reading, and cannot be run.
    pub fn machine_code(&self, isa: Isa, images: &[Image], outputs: &[Format]) -> Option<MachineCode> {
        let modes = Bound::default().modes(self.analysed.sites.len())?;
        let variant = Variant::new(isa, images, outputs.iter().copied(), modes);
        Some(assemble(&self.analysed, &variant, &Interrupt::never())?.0)
    }

    /// Generates a variant, unless that has been done or another thread is at it.
    pub(crate) fn code(&self, variant: &Variant, watchdog: &Watchdog) -> Result<Entry, Halt> {
        let mut variants = lock(&self.variants);
        if let Some(index) = variants.iter().position(|(known, _)| known == variant) {
            variants[..=index].rotate_right(1);
            return Ok(variants[0].1.clone());
        }
        let entry = Entry::default();
        variants.truncate(MOST_VARIANTS - 1);
        variants.insert(0, (variant.clone(), entry.clone()));
        drop(variants);
        match Interrupt::by(watchdog, |interrupt| generate(&self.analysed, variant, interrupt)) {
            Ok(generated) => _ = entry.set(generated),
            Err(halt) => {
                lock(&self.variants).retain(|(_, known)| !Arc::ptr_eq(known, &entry));
                return Err(halt);
            }
        }
        Ok(entry)
    }
}

impl Bound {
    /// The mode of each of so many sites, unless the call has been given up.
    pub(crate) fn modes(&self, sites: usize) -> Option<SmallVec<[Mode; 16]>> {
        let mut findings = lock(&self.0);
        findings.modes.resize(sites, Mode::default());
        (findings.revisions < MOST_REVISIONS).then(|| findings.modes.clone())
    }

    pub(crate) fn revise(&self, needed: &[Mode]) {
        let mut findings = lock(&self.0);
        let modes = findings.modes.iter().zip(needed).map(|(known, &needed)| known.join(needed)).collect();
        findings.revisions += usize::from(modes != findings.modes);
        findings.modes = modes;
    }

    pub(crate) fn give_up(&self) {
        lock(&self.0).revisions = MOST_REVISIONS;
    }
}
