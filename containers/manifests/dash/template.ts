import { damaged } from '../../../codec-core/errors.js';
import { checkLimit } from '../../../codec-core/limits.js';

type Values = Readonly<Record<string, string | number | bigint | undefined>>;

/** Fills in the identifiers of a URL template, ISO/IEC 23009-1, 5.3.9.4.4. */
export function fillTemplate(template: string, values: Values): string {
  let length = template.length;
  return template.replace(/\$(RepresentationID|Number|Bandwidth|Time|)(?:%0(\d+)[diu])?\$/g, (_, name, width = 0) => {
    if (name === '') return '$';
    if (values[name] === undefined) throw damaged(`A template of the manifest uses $${name}$ where there is none`);
    const value = String(values[name]);
    length += Math.max(value.length, Number(width));
    checkLimit('manifestLineBytes', length, 'The length of a URL in the manifest');
    return value.padStart(Number(width), '0');
  });
}
