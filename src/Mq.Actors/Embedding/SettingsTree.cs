using System.Globalization;
using Microsoft.Extensions.Configuration;
using Mq.Settings;

namespace Mq.Embedding;

/// <summary>
/// Merges one section of an application's configuration into a block, provider by provider. Keys ignore case, hyphens
/// and underscores, so <c>max-bytes</c> can be <c>MaxBytes</c> in JSON and <c>MAX_BYTES</c> in the environment.
/// </summary>
/// <remarks>
/// The configuration's own merge will not do. It takes those for different keys, and may spell a queue's name as the
/// environment does, in upper case.
/// </remarks>
internal static class SettingsTree
{
    /// <param name="configuration">The application's configuration.</param>
    /// <param name="section">The name of the section.</param>
    /// <param name="namesAt">
    /// The names that the code has declared under a path of keys, which keep their spelling.
    /// </param>
    public static ObjectNode Of(
        IConfiguration configuration,
        string section,
        Func<string[], IEnumerable<string>> namesAt
    )
    {
        var root =
            configuration as IConfigurationRoot ?? new ConfigurationBuilder().AddConfiguration(configuration).Build();
        var tree = NewBlock(key: "");
        foreach (var provider in root.Providers)
            new Merger(provider, namesAt).Merge(section, tree, keys: []);
        return (ObjectNode)WithLists(key: "", tree);
    }

    private static bool HoldsNames(string key) =>
        key.ToLowerInvariant() is "queues" or "consumers" or "schedules" or "headers";

    private static ObjectNode NewBlock(string key) =>
        new(Origin.Unknown, new(HoldsNames(key) ? StringComparer.Ordinal : LooseKeys.Comparer));

    /// <summary>A configuration has a list as a block whose keys are numbers.</summary>
    private static ConfigNode WithLists(string key, ConfigNode node)
    {
        if (node is not ObjectNode block)
            return node;
        foreach (var (name, value) in block.Fields.ToList())
            block.Fields[name] = WithLists(name, value);

        var isList =
            key != ""
            && !HoldsNames(key)
            && block.Fields.Count > 0
            && block.Fields.Keys.All(name => IndexOf(name) >= 0);
        return isList
            ? new ListNode(
                Origin.Unknown,
                [.. block.Fields.OrderBy(item => IndexOf(item.Key)).Select(item => item.Value)]
            )
            : block;
    }

    private static int IndexOf(string key) =>
        int.TryParse(key, NumberStyles.None, CultureInfo.InvariantCulture, out var index) ? index : -1;

    private sealed class Merger(IConfigurationProvider provider, Func<string[], IEnumerable<string>> namesAt)
    {
        public void Merge(string path, ObjectNode target, string[] keys)
        {
            // The code, and after it the first provider that has a name, decides how that is spelt.
            string[] known = [.. namesAt(keys), .. target.Fields.Keys];
            foreach (var child in ChildrenOf(path))
            {
                var spelling = known.Contains(child)
                    ? child
                    : Array.Find(known, name => LooseKeys.Comparer.Equals(name, child));
                var key = spelling ?? child;
                MergeKey(ConfigurationPath.Combine(path, child), target, key, [.. keys, key]);
            }
        }

        private void MergeKey(string path, ObjectNode target, string key, string[] keys)
        {
            var hasChildren = ChildrenOf(path).Any();
            provider.TryGet(path, out var value);

            // JSON's {} and null arrive as no value, and its [] as empty text, which also unsets a key in the
            // environment.
            if (hasChildren || value is null)
            {
                var block = target.Fields.GetValueOrDefault(key) as ObjectNode ?? NewBlock(key);
                target.Fields[key] = block;
                Merge(path, block, keys);
            }
            else if (value.Length == 0)
            {
                target.Fields.Remove(key);
            }
            else
            {
                target.Fields[key] = new TextNode(Origin.Unknown, value, Quoted: true);
            }
        }

        private IEnumerable<string> ChildrenOf(string path) =>
            provider.GetChildKeys([], path).Distinct(StringComparer.OrdinalIgnoreCase);
    }

    private sealed class LooseKeys : IEqualityComparer<string>
    {
        public static LooseKeys Comparer { get; } = new();

        public bool Equals(string? x, string? y) => Plain(x) == Plain(y);

        public int GetHashCode(string key) => Plain(key)!.GetHashCode(StringComparison.Ordinal);

        private static string? Plain(string? key) => key?.Replace("-", "").Replace("_", "").ToLowerInvariant();
    }
}
