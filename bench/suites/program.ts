import { measureSuites } from './measure.js';

export default async function main() {
  const results = [];
  for await (const result of measureSuites()) results.push(result);
  return results;
}
