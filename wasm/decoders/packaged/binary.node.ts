// In Node the binary is read from the package's one file that holds it. Importing the whole package, with its worker
// shim and its container parser, and unpacking in the package's own way would take several times as long.
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { inflateRawSync } from 'node:zlib';
import { type EmscriptenGlue, type PackageSource, unpackBinary } from './binary.js';

/** `dynEncode`, then in hex a version, the offset that was added to each byte, and a CRC. */
const OFFSET_DIGITS = { start: 11, end: 13 };
const HEADER_LENGTH = 21;
const ESCAPE = '='.charCodeAt(0);
const ESCAPE_OFFSET = 64;
const OWN_FILES = /\/decoders\/packaged\/binary\.node\.js$|\/dist\/node\/decant-packaged-wasm\.cjs$/;

/** Undoes the packages' variant of yEnc. */
function decodeYenc(text: string): Uint8Array {
  const offset = Number.parseInt(text.slice(OFFSET_DIGITS.start, OFFSET_DIGITS.end), 16);
  const bytes = Buffer.from(text, 'latin1');
  let byteCount = 0;
  for (let index = HEADER_LENGTH; index < bytes.length; index++) {
    bytes[byteCount++] = (bytes[index] === ESCAPE ? bytes[++index] - ESCAPE_OFFSET : bytes[index]) - offset;
  }
  return bytes.subarray(0, byteCount);
}

/** Undefined where the package's files are not at hand. */
async function importGlue(packageName: string): Promise<EmscriptenGlue | undefined> {
  try {
    const packageUrl = pathToFileURL(createRequire(import.meta.url).resolve(packageName));
    return (await import(new URL('src/EmscriptenWasm.js', packageUrl).href)).default;
  } catch {
    return undefined;
  }
}

export async function loadBinary(source: PackageSource): Promise<Uint8Array<ArrayBuffer>> {
  // An application's bundle that stands beside another version of the package must not take that one's binary.
  const glue = OWN_FILES.test(import.meta.url) ? await importGlue(source.packageName) : undefined;
  if (!glue) return unpackBinary(source);
  new glue();
  return inflateRawSync(decodeYenc(glue.wasm));
}
