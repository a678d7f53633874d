import { lazyModule, toDecantError } from '../codec-core/errors.js';
import { type EncodedSource, readWhole } from '../containers/sources/open-source.js';
import { supplyWasmModule } from './decoders.js';
import type { Source } from './files/input.js';

const FDK_ONLY_PROFILES = ['LD', 'ELD', 'xHE-AAC'];

async function compile(build: EncodedSource): Promise<WebAssembly.Module> {
  const bytes = await readWhole(build, 'headerBytes', 'The fdk-aac build');
  try {
    return new WebAssembly.Module(bytes);
  } catch (thrown) {
    throw toDecantError(thrown, 'INVALID_VAL', 'The fdk-aac build is not a WebAssembly module');
  }
}

/**
 * Supplies a standalone WASM build of the FDK AAC library, compiled or as any source: bytes, a URL, a path. From then
 * on `fdk-aac` decodes LD, ELD and xHE-AAC, and other AAC where it is asked for by name.
 */
export async function registerFdkAac(build: WebAssembly.Module | Source): Promise<void> {
  const wasmModule = build instanceof WebAssembly.Module ? build : await compile(build as EncodedSource);
  const { checkFdkModule } = await lazyModule(import('../wasm/decoders/packaged/fdk-aac-interface.js'));
  const { describeAac } = await lazyModule(import('../codec-core/codecs/aac/index.js'));
  checkFdkModule(wasmModule);
  supplyWasmModule('fdk-aac', wasmModule, ({ codecConfig }) => {
    try {
      return codecConfig !== undefined && FDK_ONLY_PROFILES.includes(describeAac(codecConfig).profile ?? '');
    } catch {
      // The default decoder says what is wrong with the configuration.
      return false;
    }
  });
}
