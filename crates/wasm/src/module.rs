//! The functions and constants of a module, and its sections.

use std::cell::RefCell;

use pixelbend_ir::Op;
use rustc_hash::FxHashMap;
use wasm_encoder::{
    CodeSection, ConstExpr, DataSection, EntityType, ExportKind, ExportSection, Function, FunctionSection,
    ImportSection, MemorySection, MemoryType, TypeSection, ValType,
};

use crate::storage::Storage;

/// Sixteen bytes that stay zero. What lies outside an image or an array is read from here.
pub const ZEROS: i32 = 0;
/// Sixteen bytes that nothing reads. What a dead lane stores goes here.
pub const DRAIN: i32 = 16;
const CONSTANTS: u32 = 32;
/// The index of the one import.
pub const POLL: u32 = 0;

/// A function that is emitted once, when it is first called.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Helper {
    Op(Op),
    Locate,
    Linear(Storage),
}

struct Defined {
    parameters: Vec<ValType>,
    results: Vec<ValType>,
    code: Function,
    is_exported: bool,
}

#[derive(Default)]
pub struct Module {
    functions: RefCell<Vec<Defined>>,
    helpers: RefCell<FxHashMap<Helper, u32>>,
    /// By address. Engines build a vector constant from several instructions, and load one with a single one.
    constants: RefCell<FxHashMap<u32, u32>>,
}

impl Module {
    /// The address of a word.
    pub fn constant(&self, bits: u32) -> u32 {
        let mut constants = self.constants.borrow_mut();
        let next = CONSTANTS + 4 * constants.len() as u32;
        *constants.entry(bits).or_insert(next)
    }

    /// Gives the function's index.
    pub fn define(&self, parameters: Vec<ValType>, results: Vec<ValType>, code: Function, is_exported: bool) -> u32 {
        self.functions.borrow_mut().push(Defined { parameters, results, code, is_exported });
        self.functions.borrow().len() as u32
    }

    pub fn helper(&self, helper: Helper, define: impl FnOnce() -> u32) -> u32 {
        let known = self.helpers.borrow().get(&helper).copied();
        let index = known.unwrap_or_else(define);
        self.helpers.borrow_mut().insert(helper, index);
        index
    }

    /// The binary, and the end of its constants.
    pub fn finish(self) -> (Vec<u8>, u32) {
        let (mut types, mut imports, mut functions) =
            (TypeSection::new(), ImportSection::new(), FunctionSection::new());
        let (mut memories, mut exports, mut code, mut data) =
            (MemorySection::new(), ExportSection::new(), CodeSection::new(), DataSection::new());
        types.ty().function([], []);
        imports.import("host", "poll", EntityType::Function(0));
        exports.export("memory", ExportKind::Memory, 0);
        for (index, function) in (1..).zip(self.functions.into_inner()) {
            types.ty().function(function.parameters, function.results);
            functions.function(index);
            code.function(&function.code);
            if function.is_exported {
                exports.export(&index.to_string(), ExportKind::Func, index);
            }
        }
        let mut constants: Vec<_> = self.constants.into_inner().into_iter().collect();
        constants.sort_by_key(|&(_, address)| address);
        let end = CONSTANTS + 4 * constants.len() as u32;
        data.active(
            0,
            &ConstExpr::i32_const(CONSTANTS as i32),
            constants.iter().flat_map(|(bits, _)| bits.to_le_bytes()).collect::<Vec<_>>(),
        );
        memories.memory(MemoryType {
            minimum: u64::from(end >> 16) + 1,
            maximum: None,
            memory64: false,
            shared: false,
            page_size_log2: None,
        });

        let mut module = wasm_encoder::Module::new();
        module
            .section(&types)
            .section(&imports)
            .section(&functions)
            .section(&memories)
            .section(&exports)
            .section(&code)
            .section(&data);
        (module.finish(), end.next_multiple_of(16))
    }
}
