import { latin1 } from '../../codec-core/bytes.js';
import type { Decoder } from '../../codec-core/decoder.js';
import type { DecoderSetup } from '../../codec-core/host.js';

const MAX_IDLE_DECODERS = 2;
const MAX_SETUP_BYTES = 16 * 1024;

/** Opening a decoder takes longer than a short clip does, and clips of one origin have one setup. Oldest first. */
const idle: { readonly key: string; readonly decoder: Decoder }[] = [];

/** Undefined for a decoder that is not kept. Only ours are known to forget everything on `reset`. */
function keyOf(setup: DecoderSetup): string | undefined {
  const { codecConfig, setupHeader } = setup.format;
  if (setup.moduleUrl || setup.wasmModule || setupHeader || (codecConfig?.length ?? 0) > MAX_SETUP_BYTES)
    return undefined;
  return JSON.stringify(setup, (_, value) => (value instanceof Uint8Array ? latin1(value) : value));
}

/** A decoder that is as good as a new one for this setup, if one is at hand. */
export async function takeIdleDecoder(setup: DecoderSetup): Promise<Decoder | undefined> {
  const key = idle.length > 0 ? keyOf(setup) : undefined;
  const index = idle.findIndex((entry) => entry.key === key);
  if (index < 0) return undefined;
  const [{ decoder }] = idle.splice(index, 1);
  await decoder.reset();
  return decoder;
}

/** Takes a decoder that has never failed, to keep or to close. */
export function retireDecoder(decoder: Decoder, setup: DecoderSetup): void {
  const key = keyOf(setup);
  if (key === undefined) decoder.close?.();
  else if (idle.push({ key, decoder }) > MAX_IDLE_DECODERS) idle.shift()?.decoder.close?.();
}

/** Returns whether there were any. */
export function dropIdleDecoders(): boolean {
  const dropped = idle.splice(0);
  for (const { decoder } of dropped) decoder.close?.();
  return dropped.length > 0;
}
