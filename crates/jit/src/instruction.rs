//! Vector instructions on any number of registers, between the IR and machine code.

use std::ops::Range;

/// A virtual register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Reg(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label(pub u32);

/// The most vectors that go in step.
pub const MOST_STEPS: usize = 4;

/// The routines, in the order in which they run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Routine {
    /// Fills the slots that follow from the uniforms.
    Draw,
    /// Fills the planes that follow from the column.
    Columns,
    /// Runs all that the pixels of a row have in common, their loops included. It leaves on the tape each value and
    /// decision that they need, and a record for each run of pixels that they load.
    Row,
    /// Draws group after group.
    Pixels,
}

/// A place for a vector in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    /// The same for every group.
    Slot(u32),
    /// A plane with a word for each lane of the strip.
    Column(u32),
    Output {
        output: u32,
        plane: u8,
    },
    /// A plane of the pixels that a record points to, or of their neighbours to the right.
    Tap {
        record: u32,
        image: u16,
        plane: u8,
        is_right: bool,
    },
    Spill(u32),
}

/// Memory that is reached by computed offsets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Buffer {
    Uniforms,
    Arrays,
    Image(u32),
    /// An image from its second row on, such that each pair of pixels ends where a read of eight bytes does.
    Below(u32),
}

/// The offset in one lane of an instruction's first operand, plus some bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    pub buffer: Buffer,
    pub lane: u8,
    pub plus: u8,
}

/// What a fetch reads. Those that are not at position 0 keep the rest of their second operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fetch {
    /// One word, into every lane.
    Broadcast,
    /// So many words, at a position that is counted in their own size.
    Words { count: u8, position: u8 },
    /// The vector of this step, among those of a group.
    Vector,
    /// For each lane, the word of a window that the second operand names.
    Permuted,
}

/// The operations that touch no memory of their own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Alu {
    Add,
    Sub,
    Mul,
    Div,
    Min,
    Max,
    Sqrt,
    Floor,
    Ceil,
    Round,
    And,
    /// `!a & b`
    AndNot,
    Or,
    Xor,
    Lt,
    Le,
    Eq,
    IGt,
    IEq,
    /// `mask ? yes : no`
    Select,
    IAdd,
    ISub,
    IMul,
    IMin,
    IMax,
    UMin,
    Shl(u8),
    Shr(u8),
    UShr(u8),
    ShlEach,
    ShrEach,
    UShrEach,
    /// Toward zero. What does not fit gives `i32::MIN`, here and in the next.
    Truncate,
    Nearest,
    ToFloat,
    /// Rearranges the bytes of each word, as an [`Input::ByteOrder`](crate::input::Input) says.
    ShuffleInWords,
    // These five work within each 16 bytes.
    ShuffleBytes,
    ShuffleWords(u8),
    Interleave {
        is_high: bool,
    },
    PackToShorts,
    PackToBytes,
    BroadcastFirst,
    /// `a`, with the first 16 bytes of `b` at this position.
    Insert(u8),
    HighHalf,
    JoinHalves,
    // Doubles take twice the room, so these come from, or give, half a vector.
    Widen,
    Narrow,
    IntToDouble,
    DoubleToInt,
    DAdd,
    DSub,
    DMul,
    DDiv,
    DRound,
}

/// What an operation makes of operands that each have one word in all their lanes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LaneEffect {
    /// The result's lanes are all alike too, since each comes from its own lane.
    Keeps,
    /// They are all alike, whatever the operands hold.
    Evens,
    /// They may differ.
    Mixes,
}

/// What a jump depends on: the lanes of the operand, or with none a word of the tape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Test {
    /// Whether it is taken if any bit is set, or if none is.
    pub if_any: bool,
    pub tape: Option<u32>,
}

/// How a loop goes round.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pass {
    /// As the row routine did.
    Replayed,
    /// It spends so much fuel, and gives up if none is left. In the row routine it also does so at the tape's end.
    Fuelled(u32),
    /// With the next group, up to the end of the run.
    Group,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Opcode {
    Alu(Alu),
    Move,
    /// A move at the top of a loop, after which the source is dead until the next pass.
    Enter,
    /// A move on the way to a label, after which only the code there can need the source.
    Leave(Label),
    /// Begins the life of a register that is written bit by bit.
    Declare,
    /// It is dropped unless the register that reads it back is used.
    Store(Place, Option<Reg>),
    /// Writes one word to the tape, likewise.
    Push(u32, Option<Reg>),
    /// Reads a word of the tape into every lane.
    Pop(u32),
    /// Writes one word of a record.
    Record(u32),
    /// Moves the cursors by so many bytes.
    Advance {
        tape: u32,
        records: u32,
    },
    Fetch(Address, Fetch),
    /// Asks for the cache line at the first lane's offset. That reads nothing, so the offset may be any.
    Prefetch(Buffer),
    /// Writes the second operand, whole or one lane of it.
    Put {
        address: Address,
        is_whole: bool,
    },
    /// Fills elements of the arrays with the operand.
    Fill {
        first: u32,
        count: u32,
    },
    Label(Label),
    Jump(Label),
    Branch(Test, Label),
    /// What follows, up to `Hot`, lies out of line and runs if the test passes.
    Cold(Test),
    Hot,
    Loop(Label),
    Repeat(Label, Pass),
    /// Rewinds the cursors and refills the fuel.
    BeginGroup,
}

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub opcode: Opcode,
    pub to: Option<Reg>,
    pub from: [Option<Reg>; 3],
    /// Which vector of the group it works on.
    pub step: u8,
}

/// What is known of a register.
#[derive(Clone, Copy, Debug)]
pub struct Register {
    /// Whether it differs between the vectors of a group.
    pub varies: bool,
    /// Where it always lies, if no instruction writes it. The number is its step.
    pub home: Option<(Place, u8)>,
}

/// Where an operand may lie.
#[derive(Clone, Copy, PartialEq)]
pub enum Need {
    Register,
    Memory,
    Either,
}

impl Reg {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Alu {
    /// It has no default, so that a new operation has to be thought about.
    pub fn lane_effect(self) -> LaneEffect {
        use Alu::*;
        match self {
            Add | Sub | Mul | Div | Min | Max | Sqrt | Floor | Ceil | Round => LaneEffect::Keeps,
            And | AndNot | Or | Xor | Lt | Le | Eq | IGt | IEq | Select => LaneEffect::Keeps,
            IAdd | ISub | IMul | IMin | IMax | UMin | Truncate | Nearest | ToFloat => LaneEffect::Keeps,
            Shl(_) | Shr(_) | UShr(_) | ShlEach | ShrEach | UShrEach | ShuffleInWords => LaneEffect::Keeps,
            BroadcastFirst => LaneEffect::Evens,
            // These put the words of two operands side by side, or move bytes from one word to another.
            ShuffleBytes | ShuffleWords(_) | Interleave { .. } | PackToShorts | PackToBytes => LaneEffect::Mixes,
            Insert(_) | JoinHalves => LaneEffect::Mixes,
            // These fill half a vector with zeros.
            HighHalf | Narrow | DoubleToInt => LaneEffect::Mixes,
            // The two words of a double differ.
            Widen | IntToDouble | DAdd | DSub | DMul | DDiv | DRound => LaneEffect::Mixes,
        }
    }

    pub fn commutes(self) -> bool {
        use Alu::*;
        matches!(self, Add | Mul | And | Or | Xor | Eq | IEq | IAdd | IMul | IMin | IMax | UMin | DAdd | DMul)
    }
}

impl Opcode {
    /// Whether it has to run for each vector of a group even if its operands are the same for all.
    pub fn writes_group(self) -> bool {
        matches!(self, Self::Store(Place::Output { .. } | Place::Column(_), _) | Self::Put { .. })
    }
}

impl Instruction {
    pub fn new(opcode: Opcode, to: Option<Reg>, from: &[Reg]) -> Self {
        Self { opcode, to, from: std::array::from_fn(|i| from.get(i).copied()), step: 0 }
    }

    pub fn operands(&self) -> impl Iterator<Item = Reg> + use<> {
        self.from.into_iter().flatten()
    }

    pub fn positions(&self) -> Range<usize> {
        0..self.operands().count()
    }

    pub fn need(&self, position: usize) -> Need {
        match (self.opcode, position) {
            (Opcode::Alu(Alu::Shl(_) | Alu::Shr(_) | Alu::UShr(_) | Alu::HighHalf), _) => Need::Register,
            (Opcode::Alu(Alu::Select), 1) => Need::Either,
            (Opcode::Alu(Alu::Select), _) => Need::Register,
            (Opcode::Alu(_), _) if position + 1 == self.positions().end => Need::Either,
            (Opcode::Put { is_whole: false, .. }, _) => Need::Memory,
            (Opcode::Fetch(_, Fetch::Words { .. }), 0) => Need::Memory,
            (Opcode::Fetch(..) | Opcode::Prefetch(_) | Opcode::Put { .. }, 0) => Need::Either,
            _ => Need::Register,
        }
    }
}
