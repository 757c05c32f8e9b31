namespace Mq.Host.Configuration.Hocon;

// Only the parser's output has these nodes. Resolving replaces them with text, lists and objects.

/// <summary>The fields between two braces, in order. A key can come several times.</summary>
internal sealed record BlockNode(Origin Origin, List<Field> Fields) : ConfigNode(Origin);

internal sealed record Field(string Key, ConfigNode Value);

/// <summary>A substitution: <c>${path}</c> or <c>${?path}</c>.</summary>
/// <param name="Origin">Where it stands.</param>
/// <param name="Path">The keys between the braces.</param>
/// <param name="Optional">Whether it has the question mark.</param>
/// <param name="IncludedAt">The path of the block that its file was included in.</param>
internal sealed record ReferenceNode(Origin Origin, string[] Path, bool Optional, string[] IncludedAt)
    : ConfigNode(Origin)
{
    public string Name => string.Join('.', Path);

    public string Written => "${" + Name + "}";
}

/// <summary>Values side by side on one line.</summary>
internal sealed record JoinNode(Origin Origin, List<ConfigNode> Parts) : ConfigNode(Origin);

/// <summary>The value after <c>+=</c>.</summary>
internal sealed record AppendNode(Origin Origin, ConfigNode Item) : ConfigNode(Origin);
