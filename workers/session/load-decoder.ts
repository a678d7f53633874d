import type { Decoder, DecoderModule } from '../../codec-core/decoder.js';
import { DecantError, type ErrorCode, messageOf, unsupported } from '../../codec-core/errors.js';
import type { DecoderSetup } from '../../codec-core/host.js';
import { DECODERS } from '../../wasm/decoders/table.js';

const DECODER_CODES: readonly unknown[] = ['INPUT_DATA_ERROR', 'UNSUPPORT', 'LIMIT_EXCEEDED', 'INVALID_VAL'];

const MEMORY_REMEDY =
  'Each takes 10 GiB of address space, so under a limit such as ulimit -v, run Node with --disable-wasm-trap-handler';

/** Engines word it differently, and give it no code. */
export function isOutOfWasmMemory(thrown: unknown): boolean {
  return /^(?=.*(wasm|webassembly))(?=.*(out of memory|allocate memory))/i.test(messageOf(thrown));
}

/** What a decoder threw. It goes by `code`, since a user's decoder need not import Decant. All else is a crash. */
export function decoderError(thrown: unknown, decoderName: string): DecantError {
  if (thrown instanceof DecantError) return thrown;
  const code = (thrown as { code?: unknown } | undefined)?.code;
  if (DECODER_CODES.includes(code)) return new DecantError(code as ErrorCode, messageOf(thrown));
  if (isOutOfWasmMemory(thrown)) {
    return new DecantError('SERVICE_DIED', `There is no room for another WebAssembly memory. ${MEMORY_REMEDY}`);
  }
  return new DecantError('SERVICE_DIED', `The decoder ${decoderName} crashed: ${messageOf(thrown)}`);
}

async function loadModule({ name, moduleUrl }: DecoderSetup): Promise<Partial<DecoderModule> | undefined> {
  try {
    if (moduleUrl) return await import(/* @vite-ignore */ /* webpackIgnore: true */ moduleUrl);
    return await DECODERS.find((row) => row.name === name)?.load();
  } catch (cause) {
    throw new DecantError('SERVICE_DIED', `The decoder ${name} could not be loaded: ${messageOf(cause)}`, { cause });
  }
}

export async function loadDecoder(setup: DecoderSetup): Promise<Decoder> {
  const { name, mime, format, wasmModule } = setup;
  const module = await loadModule(setup);
  if (!module?.createDecoder) throw unsupported(`The module of the decoder ${name} does not export createDecoder`);
  return module.createDecoder(format, { mime, wasmModule });
}
