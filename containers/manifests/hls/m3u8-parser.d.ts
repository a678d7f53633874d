// The package has no types of its own. This is the part that Decant uses.
declare module 'm3u8-parser' {
  export class ParseStream {
    on(type: 'data', listener: (entry: import('./tags.js').Entry) => void): void;
    push(line: string): void;
  }
}
