// What it takes to use a wasm-audio-decoders package through its own classes.

/** Any length will do: the timer is only there to be pending. */
const KEEP_AWAKE_MS = 1000;

/**
 * Waits for a package's decoder to start. The packages compile asynchronously, and Node 20 can deadlock when that is
 * all that its event loop waits for.
 */
export async function whenReady<PackageDecoder extends { readonly ready: Promise<unknown> }>(
  decoder: PackageDecoder,
): Promise<PackageDecoder> {
  const timer = setInterval(() => {}, KEEP_AWAKE_MS);
  try {
    await decoder.ready;
    return decoder;
  } finally {
    clearInterval(timer);
  }
}

/**
 * The packages print each error that they also return, and have no option not to. No other code sees the console
 * silenced, since it is restored as soon as `call` returns.
 */
export function quietly<Result>(call: () => Result): Result {
  const { error } = console;
  Reflect.set(console, 'error', () => {});
  try {
    return call();
  } finally {
    Reflect.set(console, 'error', error);
  }
}
