import { latin1 } from './bytes.js';

/** Which UTF-16 a text file is in, if any. Without a byte-order mark, it shows by the zero byte in its first character. */
export function utf16EncodingOf([first, second]: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : undefined;
}

/** For text of which nothing says how it is encoded. */
export function utf8OrLatin1(bytes: Uint8Array): string {
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return latin1(bytes);
  }
}

/** `[h:]m:ss`, with as many decimals as asked for. Without `withHours`, hours are shown if there are any. */
export function clockTime(seconds: number, decimals = 0, withHours?: boolean): string {
  const [whole, fraction] = Math.abs(seconds).toFixed(decimals).split('.');
  const twoDigits = (value: number): string => String(value).padStart(2, '0');
  const minutes = Math.floor(Number(whole) / 60);
  const lead = (withHours ?? minutes >= 60) ? `${Math.floor(minutes / 60)}:${twoDigits(minutes % 60)}` : minutes;
  return `${lead}:${twoDigits(Number(whole) % 60)}${fraction ? `.${fraction}` : ''}`;
}
