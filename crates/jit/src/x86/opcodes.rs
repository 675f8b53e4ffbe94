//! The machine's instruction for each operation, in its VEX and its EVEX form.

use iced_x86::Code::{self, *};

use crate::instruction::Alu;

/// How much of a register an operand is.
#[derive(Clone, Copy, PartialEq)]
pub enum Width {
    Whole,
    Half,
    /// 16 bytes.
    Quarter,
}

pub struct Encoding {
    /// For AVX2 and for AVX-512.
    pub codes: [Code; 2],
    pub immediate: Option<u8>,
    /// Of the result, and of the last operand.
    pub widths: [Width; 2],
}

/// Rounds as its mode says, and raises no exception.
const QUIET: u8 = 8;

pub fn encoding(alu: Alu) -> Encoding {
    use Width::{Half, Quarter, Whole};
    let round = [VEX_Vroundps_ymm_ymmm256_imm8, EVEX_Vrndscaleps_zmm_k1z_zmmm512b32_imm8_sae];
    let codes = match alu {
        Alu::Add => [VEX_Vaddps_ymm_ymm_ymmm256, EVEX_Vaddps_zmm_k1z_zmm_zmmm512b32_er],
        Alu::Sub => [VEX_Vsubps_ymm_ymm_ymmm256, EVEX_Vsubps_zmm_k1z_zmm_zmmm512b32_er],
        Alu::Mul => [VEX_Vmulps_ymm_ymm_ymmm256, EVEX_Vmulps_zmm_k1z_zmm_zmmm512b32_er],
        Alu::Div => [VEX_Vdivps_ymm_ymm_ymmm256, EVEX_Vdivps_zmm_k1z_zmm_zmmm512b32_er],
        Alu::Min => [VEX_Vminps_ymm_ymm_ymmm256, EVEX_Vminps_zmm_k1z_zmm_zmmm512b32_sae],
        Alu::Max => [VEX_Vmaxps_ymm_ymm_ymmm256, EVEX_Vmaxps_zmm_k1z_zmm_zmmm512b32_sae],
        Alu::Sqrt => [VEX_Vsqrtps_ymm_ymmm256, EVEX_Vsqrtps_zmm_k1z_zmmm512b32_er],
        Alu::Floor | Alu::Ceil | Alu::Round => round,
        Alu::And => [VEX_Vpand_ymm_ymm_ymmm256, EVEX_Vpandd_zmm_k1z_zmm_zmmm512b32],
        Alu::AndNot => [VEX_Vpandn_ymm_ymm_ymmm256, EVEX_Vpandnd_zmm_k1z_zmm_zmmm512b32],
        Alu::Or => [VEX_Vpor_ymm_ymm_ymmm256, EVEX_Vpord_zmm_k1z_zmm_zmmm512b32],
        Alu::Xor => [VEX_Vpxor_ymm_ymm_ymmm256, EVEX_Vpxord_zmm_k1z_zmm_zmmm512b32],
        Alu::Lt | Alu::Le | Alu::Eq => [VEX_Vcmpps_ymm_ymm_ymmm256_imm8, EVEX_Vcmpps_kr_k1_zmm_zmmm512b32_imm8_sae],
        Alu::IGt => [VEX_Vpcmpgtd_ymm_ymm_ymmm256, EVEX_Vpcmpgtd_kr_k1_zmm_zmmm512b32],
        Alu::IEq => [VEX_Vpcmpeqd_ymm_ymm_ymmm256, EVEX_Vpcmpeqd_kr_k1_zmm_zmmm512b32],
        Alu::Select => [VEX_Vblendvps_ymm_ymm_ymmm256_ymm, EVEX_Vpternlogd_zmm_k1z_zmm_zmmm512b32_imm8],
        Alu::IAdd => [VEX_Vpaddd_ymm_ymm_ymmm256, EVEX_Vpaddd_zmm_k1z_zmm_zmmm512b32],
        Alu::ISub => [VEX_Vpsubd_ymm_ymm_ymmm256, EVEX_Vpsubd_zmm_k1z_zmm_zmmm512b32],
        Alu::IMul => [VEX_Vpmulld_ymm_ymm_ymmm256, EVEX_Vpmulld_zmm_k1z_zmm_zmmm512b32],
        Alu::IMin => [VEX_Vpminsd_ymm_ymm_ymmm256, EVEX_Vpminsd_zmm_k1z_zmm_zmmm512b32],
        Alu::IMax => [VEX_Vpmaxsd_ymm_ymm_ymmm256, EVEX_Vpmaxsd_zmm_k1z_zmm_zmmm512b32],
        Alu::UMin => [VEX_Vpminud_ymm_ymm_ymmm256, EVEX_Vpminud_zmm_k1z_zmm_zmmm512b32],
        Alu::Shl(_) => [VEX_Vpslld_ymm_ymm_imm8, EVEX_Vpslld_zmm_k1z_zmmm512b32_imm8],
        Alu::Shr(_) => [VEX_Vpsrad_ymm_ymm_imm8, EVEX_Vpsrad_zmm_k1z_zmmm512b32_imm8],
        Alu::UShr(_) => [VEX_Vpsrld_ymm_ymm_imm8, EVEX_Vpsrld_zmm_k1z_zmmm512b32_imm8],
        Alu::ShlEach => [VEX_Vpsllvd_ymm_ymm_ymmm256, EVEX_Vpsllvd_zmm_k1z_zmm_zmmm512b32],
        Alu::ShrEach => [VEX_Vpsravd_ymm_ymm_ymmm256, EVEX_Vpsravd_zmm_k1z_zmm_zmmm512b32],
        Alu::UShrEach => [VEX_Vpsrlvd_ymm_ymm_ymmm256, EVEX_Vpsrlvd_zmm_k1z_zmm_zmmm512b32],
        Alu::Truncate => [VEX_Vcvttps2dq_ymm_ymmm256, EVEX_Vcvttps2dq_zmm_k1z_zmmm512b32_sae],
        Alu::Nearest => [VEX_Vcvtps2dq_ymm_ymmm256, EVEX_Vcvtps2dq_zmm_k1z_zmmm512b32_er],
        Alu::ToFloat => [VEX_Vcvtdq2ps_ymm_ymmm256, EVEX_Vcvtdq2ps_zmm_k1z_zmmm512b32_er],
        Alu::ShuffleBytes | Alu::ShuffleInWords => [VEX_Vpshufb_ymm_ymm_ymmm256, EVEX_Vpshufb_zmm_k1z_zmm_zmmm512],
        Alu::ShuffleWords(_) => [VEX_Vshufps_ymm_ymm_ymmm256_imm8, EVEX_Vshufps_zmm_k1z_zmm_zmmm512b32_imm8],
        Alu::Interleave { is_high: false } => [VEX_Vpunpckldq_ymm_ymm_ymmm256, EVEX_Vpunpckldq_zmm_k1z_zmm_zmmm512b32],
        Alu::Interleave { is_high: true } => [VEX_Vpunpckhdq_ymm_ymm_ymmm256, EVEX_Vpunpckhdq_zmm_k1z_zmm_zmmm512b32],
        Alu::PackToShorts => [VEX_Vpackssdw_ymm_ymm_ymmm256, EVEX_Vpackssdw_zmm_k1z_zmm_zmmm512b32],
        Alu::PackToBytes => [VEX_Vpackuswb_ymm_ymm_ymmm256, EVEX_Vpackuswb_zmm_k1z_zmm_zmmm512],
        Alu::BroadcastFirst => BROADCAST,
        Alu::Insert(_) => INSERT,
        Alu::HighHalf => [VEX_Vextracti128_xmmm128_ymm_imm8, EVEX_Vextracti64x4_ymmm256_k1z_zmm_imm8],
        Alu::JoinHalves => [VEX_Vinserti128_ymm_ymm_xmmm128_imm8, EVEX_Vinserti64x4_zmm_k1z_zmm_ymmm256_imm8],
        Alu::Widen => [VEX_Vcvtps2pd_ymm_xmmm128, EVEX_Vcvtps2pd_zmm_k1z_ymmm256b32_sae],
        Alu::Narrow => [VEX_Vcvtpd2ps_xmm_ymmm256, EVEX_Vcvtpd2ps_ymm_k1z_zmmm512b64_er],
        Alu::IntToDouble => [VEX_Vcvtdq2pd_ymm_xmmm128, EVEX_Vcvtdq2pd_zmm_k1z_ymmm256b32_er],
        Alu::DoubleToInt => [VEX_Vcvttpd2dq_xmm_ymmm256, EVEX_Vcvttpd2dq_ymm_k1z_zmmm512b64_sae],
        Alu::DAdd => [VEX_Vaddpd_ymm_ymm_ymmm256, EVEX_Vaddpd_zmm_k1z_zmm_zmmm512b64_er],
        Alu::DSub => [VEX_Vsubpd_ymm_ymm_ymmm256, EVEX_Vsubpd_zmm_k1z_zmm_zmmm512b64_er],
        Alu::DMul => [VEX_Vmulpd_ymm_ymm_ymmm256, EVEX_Vmulpd_zmm_k1z_zmm_zmmm512b64_er],
        Alu::DDiv => [VEX_Vdivpd_ymm_ymm_ymmm256, EVEX_Vdivpd_zmm_k1z_zmm_zmmm512b64_er],
        Alu::DRound => [VEX_Vroundpd_ymm_ymmm256_imm8, EVEX_Vrndscalepd_zmm_k1z_zmmm512b64_imm8_sae],
    };
    let immediate = match alu {
        Alu::Round | Alu::DRound => Some(QUIET),
        Alu::Floor => Some(QUIET | 1),
        Alu::Ceil => Some(QUIET | 2),
        Alu::Eq => Some(0),
        Alu::Lt | Alu::HighHalf | Alu::JoinHalves => Some(1),
        Alu::Le => Some(2),
        Alu::Shl(number) | Alu::Shr(number) | Alu::UShr(number) | Alu::ShuffleWords(number) | Alu::Insert(number) => {
            Some(number)
        }
        _ => None,
    };
    let widths = match alu {
        Alu::BroadcastFirst | Alu::Insert(_) => [Whole, Quarter],
        Alu::JoinHalves | Alu::Widen | Alu::IntToDouble => [Whole, Half],
        Alu::HighHalf | Alu::Narrow | Alu::DoubleToInt => [Half, Whole],
        _ => [Whole; 2],
    };
    Encoding { codes, immediate, widths }
}

pub const LOAD: [Code; 2] = [VEX_Vmovups_ymm_ymmm256, EVEX_Vmovups_zmm_k1z_zmmm512];
pub const STORE: [Code; 2] = [VEX_Vmovups_ymmm256_ymm, EVEX_Vmovups_zmmm512_k1z_zmm];
pub const BROADCAST: [Code; 2] = [VEX_Vpbroadcastd_ymm_xmmm32, EVEX_Vpbroadcastd_zmm_k1z_xmmm32];
pub const INSERT: [Code; 2] = [VEX_Vinserti128_ymm_ymm_xmmm128_imm8, EVEX_Vinserti32x4_zmm_k1z_zmm_xmmm128_imm8];
pub const STORE_WORD: [Code; 2] = [VEX_Vmovd_rm32_xmm, EVEX_Vmovd_rm32_xmm];

/// The first load of so many words into 16 bytes.
pub fn load_words(count: u8) -> [Code; 2] {
    match count {
        1 => [VEX_Vmovd_xmm_rm32, EVEX_Vmovd_xmm_rm32],
        2 => [VEX_Vmovq_xmm_xmmm64, EVEX_Vmovq_xmm_xmmm64],
        _ => [VEX_Vmovups_xmm_xmmm128, EVEX_Vmovups_xmm_k1z_xmmm128],
    }
}

pub const INSERT_WORD: [Code; 2] = [VEX_Vpinsrd_xmm_xmm_rm32_imm8, EVEX_Vpinsrd_xmm_xmm_rm32_imm8];
pub const INSERT_PAIR: [Code; 2] = [VEX_Vmovhps_xmm_xmm_m64, EVEX_Vmovhps_xmm_xmm_m64];
