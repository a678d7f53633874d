// The inverse adaptive quantizer, with its scale factor and the control of how fast that adapts.
import { Span, tableAt } from '../common/span';
import { Dialect } from './dialect';

/** What the magnitude of a code stands for. */
@unmanaged
export class Level {
  /** DQLN, of RECONST. */
  logDifference: i16 = 0;
  /** WI, of FUNCTW. */
  scaleMultiplier: i16 = 0;
  /** FI, of FUNCTF. */
  activity: i16 = 0;
}

/** The levels for codes of 2, 3, 4 and 5 bits, one list after another. -2048 stands for minus infinity. */
// biome-ignore format: three numbers make a level
const LEVELS: Span<i16> = tableAt<i16>(memory.data<i16>([
  116, -22, 0,   365, 439, 7,

  -2048, -4, 0,   135, 30, 1,   273, 137, 2,   373, 582, 7,

  -2048, -12, 0,   4, 18, 0,      135, 41, 0,    213, 64, 1,
  273, 112, 1,     323, 198, 1,   373, 355, 3,   425, 1122, 7,

  -2048, 14, 0,   -66, 14, 0,    28, 24, 0,     104, 39, 0,
  169, 40, 0,     224, 41, 1,    274, 58, 1,    318, 100, 1,
  358, 141, 1,    395, 179, 1,   429, 219, 2,   459, 280, 3,
  488, 358, 4,    514, 440, 5,   539, 529, 6,   566, 696, 6,
]));

/** A negative code is the ones' complement of its magnitude. `signedCode` has its sign extended. */
export function levelOf(signedCode: i32, codeBits: i32): Level {
  const firstLevel = (1 << (codeBits - 1)) - 2;
  return changetype<Level>(LEVELS.from(3 * (firstLevel + (signedCode ^ (signedCode >> 31)))));
}

const MIN_SCALE = 544;
const MAX_SCALE = 5120;
/** A speed at which the fast scale factor alone counts. */
const UNLOCKED_SPEED = 256;

export class Quantizer {
  /** YU */
  private static fastScale: i32 = MIN_SCALE;
  /** YL, with six more bits. */
  private static slowScale: i32 = MIN_SCALE << 6;
  /** DMS and DML */
  private static shortActivity: i32 = 0;
  private static longActivity: i32 = 0;
  /** AP */
  private static speed: i32 = 0;

  static reset(): void {
    Quantizer.fastScale = MIN_SCALE;
    Quantizer.slowScale = MIN_SCALE << 6;
    Quantizer.shortActivity = 0;
    Quantizer.longActivity = 0;
    Quantizer.speed = 0;
  }

  /** Y, of LIMA and MIX. The product is rounded towards zero; FFmpeg rounds only the sum, and down. */
  @inline
  static get scale(): i32 {
    const slow = Quantizer.slowScale >> 6;
    const product = (Quantizer.fastScale - slow) * (min(Quantizer.speed, UNLOCKED_SPEED) >> 2);
    return Dialect.isFfmpeg ? (Quantizer.slowScale + product) >> 6 : slow + product / 64;
  }

  /** The magnitude of DQ: ADDA and ANTILOG. */
  @inline
  static dequantize(level: Level, scale: i32): i32 {
    const log = level.logDifference + (scale >> 2);
    return (((128 + (log & 127)) << (log >> 7)) >> 7) & ~(log >> 31);
  }

  /** DQTHR, of TRANS: a greater difference ends a tone. */
  static get transitionThreshold(): i32 {
    const exponent = Quantizer.slowScale >> 15;
    const linear = exponent > 9 ? 31 << 10 : (32 + ((Quantizer.slowScale >> 10) & 31)) << exponent;
    return (linear + (linear >> 1)) >> 1;
  }

  /** FILTD, LIMB and FILTE. */
  @inline
  static adaptScale(level: Level, scale: i32): void {
    const fast = min(max(scale + ((((<i32>level.scaleMultiplier) << 5) - scale) >> 5), MIN_SCALE), MAX_SCALE);
    Quantizer.fastScale = fast;
    Quantizer.slowScale += fast + (-Quantizer.slowScale >> 6);
  }

  /** FILTA, FILTB, SUBTC and FILTC. */
  @inline
  static adaptSpeed(level: Level, scale: i32, isTone: bool): void {
    const activity = <i32>level.activity;
    const short = Quantizer.shortActivity + (((activity << 9) - Quantizer.shortActivity) >> 5);
    const long = Quantizer.longActivity + (((activity << 11) - Quantizer.longActivity) >> 7);
    const isChanging = i32(abs((short << 2) - long) >= long >> 3) | i32(scale < 1536) | i32(isTone);
    Quantizer.shortActivity = short;
    Quantizer.longActivity = long;
    Quantizer.speed += ((isChanging << 9) - Quantizer.speed) >> 4;
  }

  /** TRIGA */
  static unlock(): void {
    Quantizer.speed = UNLOCKED_SPEED;
  }
}
