namespace Mq.Host.Configuration.Hocon;

/// <summary>Joins values that stand side by side. They must be all texts, all lists or all objects.</summary>
internal static class Concatenation
{
    /// <summary>Returns nothing, one text, one lazy list, or the objects that are to be merged.</summary>
    public static List<ConfigNode> Join(Origin origin, List<ConfigNode> parts, ExpansionBudget budget)
    {
        budget.Spend(origin, parts.Count);
        if (parts.TrueForAll(IsSpaces))
            return [];
        if (parts.TrueForAll(part => part is TextNode))
            return [JoinTexts(origin, [.. parts.Cast<TextNode>()], budget)];

        // Only a text keeps the spaces between its parts. Beside a list or an object, a key that is unset adds nothing.
        var values = parts.FindAll(part => !IsSpaces(part) && !part.IsNull);
        if (values.TrueForAll(value => value is LazyList))
            return [JoinLists(origin, [.. values.Cast<LazyList>()], budget)];
        if (values.TrueForAll(value => value is BlockNode or LazyObject))
            return values;
        throw new ConfigException(origin, "two values are side by side. Put a comma or a line end between settings.");
    }

    public static LazyList JoinLists(Origin origin, List<LazyList> lists, ExpansionBudget budget)
    {
        budget.Spend(origin, lists.Sum(list => (long)list.Items.Count));
        return new LazyList(origin, [.. lists.SelectMany(list => list.Items)]);
    }

    private static TextNode JoinTexts(Origin origin, List<TextNode> texts, ExpansionBudget budget)
    {
        foreach (var text in texts)
            budget.Spend(origin, text.Literals.Count, text.Text.Length);
        return new TextNode(origin, string.Concat(texts.Select(text => text.Text)), Quoted: true)
        {
            Literals = [.. texts.SelectMany(text => text.Literals)],
        };
    }

    private static bool IsSpaces(ConfigNode node) =>
        node is TextNode { Quoted: false } text && string.IsNullOrWhiteSpace(text.Text);
}
