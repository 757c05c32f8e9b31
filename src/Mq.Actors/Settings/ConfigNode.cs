namespace Mq.Settings;

/// <summary>A HOCON value, with the place where it starts.</summary>
internal abstract record ConfigNode(Origin Origin)
{
    /// <summary>Whether this is HOCON's <c>null</c>, which unsets a key.</summary>
    public bool IsNull => this is TextNode { Text: "null", Quoted: false };
}

internal sealed record TextNode(Origin Origin, string Text, bool Quoted = false) : ConfigNode(Origin)
{
    /// <summary>The pieces of the host's files that it is made of. Text from anywhere else has none.</summary>
    public IReadOnlyList<Literal> Literals { get; init; } = [];
}

internal sealed record ListNode(Origin Origin, List<ConfigNode> Items) : ConfigNode(Origin);

internal sealed record ObjectNode(Origin Origin, OrderedDictionary<string, ConfigNode> Fields) : ConfigNode(Origin);

/// <summary>A word or a quoted text as it stands in a file, with its quotes and escapes.</summary>
/// <param name="Origin">Where it starts.</param>
/// <param name="Written">Its characters.</param>
/// <param name="TouchesComment">Whether a comment follows with no space on either side of its mark.</param>
internal sealed record Literal(Origin Origin, string Written, bool TouchesComment = false);
