namespace Mq.Host.Configuration.Hocon;

/// <summary>A HOCON text together with the files that it includes, with every substitution resolved.</summary>
/// <param name="Root">The outermost object.</param>
/// <param name="Variables">The top-level keys that substitutions refer to.</param>
internal sealed record Document(ObjectNode Root, IReadOnlySet<string> Variables)
{
    /// <param name="text">The main file's text.</param>
    /// <param name="file">Its path, for errors and includes. Null if the text is from no file.</param>
    /// <param name="environment">Gives a variable's value, or null.</param>
    /// <param name="missingIncludes">Gets a warning for each included file that does not exist.</param>
    public static Document Parse(
        string text,
        string? file,
        Func<string, string?> environment,
        List<string> missingIncludes
    )
    {
        var includes = new IncludedFiles(file, missingIncludes);
        var variables = new HashSet<string>();
        var root = new Parser(new Scanner(text, file), includes, variables, includedAt: []).ParseRoot(depth: 0);
        return new Document(Resolver.Resolve(root, environment), variables);
    }
}
