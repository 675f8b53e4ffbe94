//! The text of constants and operations.

use pixelbend_ir::{Op, Type};

use crate::library::Helper;

/// Some GLSL, and how tightly it binds.
#[derive(Clone)]
pub struct Text {
    pub code: String,
    precedence: Precedence,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Precedence {
    /// It gets brackets in anything.
    Loose,
    Comparison,
    Sum,
    Product,
    Prefix,
    Atom,
}

/// How an operation is written.
pub enum Form {
    Call(&'static str),
    Helper(Helper),
    Other(Text),
}

pub fn type_name(ty: Type) -> &'static str {
    match ty {
        Type::Float => "float",
        Type::Int => "int",
        Type::Bool => "bool",
        Type::Texel => "vec4",
    }
}

impl Text {
    /// A name or a call.
    pub fn atom(code: impl Into<String>) -> Self {
        Self { code: code.into(), precedence: Precedence::Atom }
    }

    pub fn loose(code: String) -> Self {
        Self { code, precedence: Precedence::Loose }
    }

    pub fn constant(ty: Type, bits: u32) -> Self {
        let (float, int) = (f32::from_bits(bits), bits.cast_signed());
        let code = match ty {
            Type::Bool => (bits != 0).to_string(),
            Type::Int if int == i32::MIN => "int(0x80000000u)".into(),
            Type::Int => int.to_string(),
            _ if float.is_finite() => format!("{float:?}"),
            _ => format!("uintBitsToFloat({bits:#x}u)"),
        };
        Self { precedence: if code.starts_with('-') { Precedence::Prefix } else { Precedence::Atom }, code }
    }

    /// The same bits as another type.
    pub fn reinterpret(self, from: Type, to: Type) -> Self {
        match (from, to) {
            _ if from == to => self,
            (Type::Float, _) => Self::atom(format!("floatBitsToInt({})", self.code)).reinterpret(Type::Int, to),
            (Type::Bool, _) => Self::atom(format!("int({})", self.code)).reinterpret(Type::Int, to),
            (_, Type::Float) => Self::atom(format!("intBitsToFloat({})", self.code)),
            _ => Self::atom(format!("bool({})", self.code)),
        }
    }

    /// In brackets, unless it binds more tightly than `than`.
    pub fn above(&self, than: Precedence) -> String {
        if self.precedence > than { self.code.clone() } else { format!("({})", self.code) }
    }
}

/// `ty` is that of the result.
pub fn form(op: Op, ty: Type, operands: &[Text]) -> Form {
    use Precedence::{Comparison, Loose, Prefix, Product, Sum};
    let infix = |sign: &str, precedence: Precedence| {
        // Floats do not associate, so the right operand keeps its brackets.
        let (floor, left) = (if precedence == Loose { Product } else { precedence }, &operands[0]);
        let left =
            if precedence >= Sum && left.precedence == precedence { left.code.clone() } else { left.above(floor) };
        Form::Other(Text { code: format!("{left} {sign} {}", operands[1].above(floor)), precedence })
    };
    let prefix =
        |sign: &str| Form::Other(Text { code: format!("{sign}{}", operands[0].above(Prefix)), precedence: Prefix });
    let shift = |sign| {
        Form::Other(Text::loose(format!("{} {sign} ({} & 31)", operands[0].above(Product), operands[1].above(Product))))
    };
    let logic = |on_bools, on_ints| if ty == Type::Bool { on_bools } else { on_ints };
    match op {
        // The optimiser writes the subtraction of a constant as a sum.
        Op::Add if operands[1].precedence == Prefix && operands[1].code.starts_with('-') => {
            let subtrahend = Text::atom(&operands[1].code[1..]);
            form(Op::Sub, ty, &[operands[0].clone(), subtrahend])
        }
        Op::Add | Op::IAdd => infix("+", Sum),
        Op::Sub | Op::ISub => infix("-", Sum),
        Op::Mul | Op::IMul => infix("*", Product),
        Op::Div => infix("/", Product),
        Op::Lt | Op::ILt => infix("<", Comparison),
        Op::Le => infix("<=", Comparison),
        Op::Eq | Op::IEq => infix("==", Comparison),
        Op::And => infix(logic("&&", "&"), Loose),
        Op::Or => infix(logic("||", "|"), Loose),
        Op::Xor => infix(logic("^^", "^"), Loose),
        Op::Not => prefix(logic("!", "~")),
        Op::Neg => prefix("-"),
        Op::Shl => shift("<<"),
        Op::Shr => shift(">>"),
        Op::Select => {
            let [test, yes, no] = [0, 1, 2].map(|i| operands[i].above(Loose));
            Form::Other(Text::loose(format!("{test} ? {yes} : {no}")))
        }
        Op::Pow => Form::Helper(Helper::Power),
        Op::Atan2 => Form::Helper(Helper::Angle),
        Op::IDiv => Form::Helper(Helper::Quotient),
        Op::Min => Form::Call("min"),
        Op::Max => Form::Call("max"),
        Op::Abs => Form::Call("abs"),
        Op::Floor => Form::Call("floor"),
        Op::Ceil => Form::Call("ceil"),
        Op::Round => Form::Call("roundEven"),
        Op::Sqrt => Form::Call("sqrt"),
        Op::Sin => Form::Helper(Helper::Sine),
        Op::Cos => Form::Helper(Helper::Cosine),
        Op::Tan => Form::Helper(Helper::Tangent),
        Op::Asin => Form::Call("asin"),
        Op::Acos => Form::Call("acos"),
        Op::Atan => Form::Call("atan"),
        Op::Exp => Form::Call("exp"),
        Op::Exp2 => Form::Call("exp2"),
        Op::Log => Form::Call("log"),
        Op::Log2 => Form::Call("log2"),
        Op::ToInt => Form::Call("int"),
        Op::ToFloat => Form::Call("float"),
        Op::ToBits => Form::Call("floatBitsToInt"),
        Op::FromBits => Form::Call("intBitsToFloat"),
    }
}
