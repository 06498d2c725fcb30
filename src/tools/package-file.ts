/** A file that ships with the package, found from src/ and from dist/ alike. */
export function packageFile(path: string): URL {
  return new URL(`../../${path}`, import.meta.url);
}
