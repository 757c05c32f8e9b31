using System.Text.RegularExpressions;

namespace Mq.Host.Configuration.Hocon;

/// <summary><c>include "name"</c>, which can have <c>file()</c> and <c>required()</c> around the name.</summary>
internal sealed partial record IncludeStatement(Origin Origin, string Name, bool Required)
{
    public static bool IsNext(Scanner scanner) => scanner.At(Keyword());

    /// <summary>Returns null, and reads nothing, if the text goes on with a key.</summary>
    public static IncludeStatement? TryParse(Scanner scanner)
    {
        var origin = scanner.Origin;
        if (!IsNext(scanner))
            return null;
        scanner.TryTake("include");
        var required = TryOpen(scanner, "required");
        if (TryOpen(scanner, "url") || TryOpen(scanner, "classpath"))
            throw NotLocalError(origin);
        var hasFile = TryOpen(scanner, "file");
        if (scanner.Next != '"')
            throw SyntaxError(origin);
        var name = scanner.ReadQuoted();
        if (hasFile)
            Close(scanner, origin);
        if (required)
            Close(scanner, origin);

        if (UrlScheme().IsMatch(name))
            throw NotLocalError(origin);
        if (string.IsNullOrWhiteSpace(name) || name.Contains('\0'))
            throw SyntaxError(origin);
        if (name.Contains('*'))
            throw new ConfigException(origin, "an include takes no wildcard. Include each file by its name.");
        if (name.EndsWith(".properties", StringComparison.OrdinalIgnoreCase))
            throw new ConfigException(origin, "an included file must be HOCON or JSON, not Java properties.");
        return new IncludeStatement(origin, name, required);
    }

    private static bool TryOpen(Scanner scanner, string word)
    {
        scanner.SkipBlank();
        var isOpened = scanner.TryTake(word + "(");
        scanner.SkipBlank();
        return isOpened;
    }

    private static void Close(Scanner scanner, Origin origin)
    {
        scanner.SkipBlank();
        if (!scanner.TryTake(")"))
            throw SyntaxError(origin);
    }

    private static ConfigException SyntaxError(Origin origin) =>
        new(origin, "an include needs a file's name in double quotes, as in: include required(\"more.conf\")");

    // A URL is not quoted, since it can hold a password.
    private static ConfigException NotLocalError(Origin origin) =>
        new(origin, "only a local file can be included, not a URL or a classpath resource. Give the file's path.");

    // Before a '=' or a brace, the word is an ordinary key.
    [GeneratedRegex("""\Ginclude(\s*"|\s+[\w$'./])""")]
    private static partial Regex Keyword();

    // One letter before the colon is a drive.
    [GeneratedRegex(@"\A[A-Za-z][A-Za-z0-9+]+:")]
    private static partial Regex UrlScheme();
}
