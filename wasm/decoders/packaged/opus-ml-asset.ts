// Stands for opus-ml.ts in a production build by Vite or webpack, and fetches the copy that the worker uses. Imported
// as code, its 4 MB would be emitted twice, make Vite warn, and be inlined in any worker of the application's own.
import type { Decoder, DecoderContext, DecoderModule } from '../../../codec-core/decoder.js';
import { DecantError, messageOf } from '../../../codec-core/errors.js';
import type { StreamFormat } from '../../../codec-core/format.js';

export async function createDecoder(format: StreamFormat, context: DecoderContext): Promise<Decoder> {
  const url = new URL('../../../web/opus-enhanced.js?no-inline', import.meta.url);
  const module: DecoderModule = await import(/* @vite-ignore */ /* webpackIgnore: true */ url.href).catch((cause) => {
    throw new DecantError('SERVICE_DIED', `The decoder opus-enhanced could not be loaded: ${messageOf(cause)}`, {
      cause,
    });
  });
  return module.createDecoder(format, context);
}
