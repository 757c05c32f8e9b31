using System.Globalization;
using Microsoft.Extensions.Configuration;
using Mq.Settings;

namespace Mq.Embedding;

/// <summary>
/// Reads the section <c>Mq</c> of an application's configuration as the <c>mq</c> block of HOCON. Keys ignore case,
/// hyphens and underscores, so <c>max-bytes</c> can be <c>MaxBytes</c> in JSON and <c>MAX_BYTES</c> in the environment.
/// </summary>
internal static class AppSettings
{
    public const string SectionName = "Mq";

    // Its values have no line numbers.
    private const int NoLine = 0;

    public static void Read(IConfiguration configuration, MqOptions options)
    {
        var section = configuration.GetSection(SectionName);
        if (section.Value is not null && !section.GetChildren().Any())
            return;
        try
        {
            var mq = BlockOf(section);
            if (mq.Fields.GetValueOrDefault("queues") is ObjectNode queues)
                mq.Fields["queues"] = WithDeclaredNames(queues, options);
            HoconOptions.Read(mq, options);
        }
        catch (Exception e) when (e is MqException or ConfigException)
        {
            throw new MqException(MqError.Invalid, $"In the configuration's section {SectionName}: {e.Message}", e);
        }
    }

    private static ObjectNode WithDeclaredNames(ObjectNode queues, MqOptions options)
    {
        string[] declared = [.. options.Queues.Select(queue => queue.Name)];
        var renamed = Rename(queues, declared);
        foreach (var (name, value) in renamed.Fields)
        {
            if (value is not ObjectNode block)
                continue;
            var consumers = block.Fields.GetValueOrDefault("consumers") as ObjectNode;
            var queue = options.Queues.FirstOrDefault(queue => queue.Name == name);
            if (queue is not null && consumers is not null)
                block.Fields["consumers"] = Rename(consumers, [.. queue.ConsumerNames]);

            // Otherwise a misspelt name would quietly make a queue that nothing consumes.
            Require.That(
                queue is not null || consumers is not null,
                $"queue '{name}' has no consumers there, and the code does not declare it. The queues are: {string.Join(", ", declared)}."
            );
        }
        return renamed;
    }

    /// <summary>Spells each key as the declared name that it stands for, if there is one.</summary>
    private static ObjectNode Rename(ObjectNode block, string[] declared)
    {
        var renamed = new ObjectNode(NoLine, []);
        foreach (var (key, value) in block.Fields)
        {
            var name = declared.Contains(key)
                ? key
                : Array.Find(declared, name => LooseKeys.Comparer.Equals(name, key));
            renamed.Set(name ?? key, value);
        }
        return renamed;
    }

    private static ConfigNode? NodeOf(IConfigurationSection section)
    {
        var children = section.GetChildren().ToList();

        // An empty value is how the environment unsets one, and how JSON's empty list arrives.
        if (children.Count == 0)
            return string.IsNullOrEmpty(section.Value) ? null : new TextNode(NoLine, section.Value, Quoted: true);
        if (!HasNamesAsKeys(section) && children.TrueForAll(IsListItem))
            return new ListNode(NoLine, [.. children.Select(NodeOf).OfType<ConfigNode>()]);
        return BlockOf(section);
    }

    private static ObjectNode BlockOf(IConfigurationSection section)
    {
        var block = new ObjectNode(NoLine, new(HasNamesAsKeys(section) ? StringComparer.Ordinal : LooseKeys.Comparer));
        foreach (var child in section.GetChildren())
        {
            if (NodeOf(child) is not { } value)
                continue;

            // The configuration takes them for two keys, so it does not say which of them overrides the other.
            var isSetTwice =
                block.Fields.TryGetValue(child.Key, out var earlier)
                && (earlier is not ObjectNode || value is not ObjectNode);
            Require.That(!isSetTwice, $"{child.Path} is also set under another spelling. Spell both in the same way.");
            block.Set(child.Key, value);
        }
        return block;
    }

    private static bool HasNamesAsKeys(IConfigurationSection section) =>
        section.Key.ToLowerInvariant() is "queues" or "consumers" or "headers";

    private static bool IsListItem(IConfigurationSection child) =>
        int.TryParse(child.Key, NumberStyles.None, CultureInfo.InvariantCulture, out _);

    private sealed class LooseKeys : IEqualityComparer<string>
    {
        public static LooseKeys Comparer { get; } = new();

        public bool Equals(string? x, string? y) => Plain(x) == Plain(y);

        public int GetHashCode(string key) => Plain(key)!.GetHashCode(StringComparison.Ordinal);

        private static string? Plain(string? key) => key?.Replace("-", "").Replace("_", "").ToLowerInvariant();
    }
}
