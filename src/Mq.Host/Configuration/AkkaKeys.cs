using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using Akka.Configuration;
using Akka.Configuration.Hocon;
using Mq.Formatting;

namespace Mq.Host.Configuration;

/// <summary>The block <c>akka</c>, as settings for the actor system, without those that Mq relies on.</summary>
internal sealed class AkkaKeys
{
    private const int MaxSettings = 500;

    private static readonly ValueKind<string> LogLevel = Values.OneOf("debug", "info", "warning", "error", "off");

    private static readonly ValueKind<string> Threshold = Values.Text.Where("a number above zero", text =>
        Quantity.TrySplit(text, out var number, out var unit) && number > 0 && unit.Length == 0
    );

    // The cluster's keys that are not reserved. They decide only what is logged, and how soon a silent node is given
    // up, whose partitions the journal fences. They are checked here, since Akka reads some only once a node joins.
    private static readonly Dictionary<string, ValueKind<string>> ClusterTuning = new()
    {
        ["cluster.failure-detector.threshold"] = Threshold,
        ["cluster.failure-detector.heartbeat-interval"] = Values.PositiveDuration.Select(Spell),
        ["cluster.failure-detector.acceptable-heartbeat-pause"] = Values.Duration.Select(Spell),
        ["cluster.log-info"] = Values.Switch.Select(Spell),
        ["cluster.log-info-verbose"] = Values.Switch.Select(Spell),
    };

    private readonly bool _isNode;
    private readonly List<string> _warnings;
    private int _settings;

    private AkkaKeys(bool isNode, List<string> warnings)
    {
        _isNode = isNode;
        _warnings = warnings;
    }

    /// <summary>Returns null if the block sets nothing.</summary>
    /// <param name="akka">The block.</param>
    /// <param name="isNode">Whether the host is a node of a cluster.</param>
    /// <param name="warnings">Gets a line for each key that looks misspelt.</param>
    public static Config? Read(Section akka, bool isNode, List<string> warnings)
    {
        if (akka.IsEmpty)
            return null;
        var defaults = ConfigurationFactory.Default().GetValue("akka").GetObject();
        var block = new AkkaKeys(isNode, warnings).ReadBlock(akka, path: [], defaults);
        return ToConfig(path: [], block);
    }

    /// <summary>Akka reads JSON as HOCON.</summary>
    private static Config ToConfig(string[] path, JsonNode value)
    {
        var keys = string.Concat(path.Select(key => $" {{ {JsonSerializer.Serialize(key)}"));
        return ConfigurationFactory.ParseString($"akka{keys} : {value.ToJsonString()}{new string('}', path.Length)}");
    }

    /// <summary>Akka takes only some of the spellings that Mq's own keys take.</summary>
    private static string Respell(string text, string? byDefault)
    {
        if (Values.Switch.TryRead(new TextNode(Origin.Unknown, text), out var isOn))
            return Spell(isOn);
        var isDuration = byDefault == "infinite" || (Durations.TryParse(byDefault, out var usual) && usual.Ticks > 0);
        if (isDuration && Durations.TryParse(text, out var duration))
            return Spell(duration);
        return text;
    }

    private static string Spell(bool isOn) => isOn ? "on" : "off";

    private static string Spell(TimeSpan duration) =>
        duration.TotalMilliseconds.ToString("0.####", CultureInfo.InvariantCulture) + "ms";

    /// <summary>Has Akka read one setting, so that an error can name it before anything starts.</summary>
    private static void RequireReadable(Section section, string[] path, JsonNode value)
    {
        try
        {
            _ = new Akka.Actor.Settings(system: null, ToConfig(path, value));
        }
        catch (Exception e) when (e is SystemException or Akka.Actor.AkkaException)
        {
            throw section.Error(path[^1], $"has a value that Akka refuses: {Phrases.Ending(e.Message)}");
        }
    }

    private JsonObject ReadBlock(Section section, string[] path, HoconObject? defaults)
    {
        var block = new JsonObject();
        foreach (var key in section.Keys)
        {
            _settings++;
            if (_settings > MaxSettings)
                throw section.Error(key, $"is past the limit of {MaxSettings} keys in the akka block.");
            var byDefault = defaults?.GetKey(key);
            string[] keyPath = [.. path, key];
            if (section.IsBlock(key) && byDefault?.IsString() != true)
                block[key] = ReadBlock(section.Child(key), keyPath, byDefault?.GetObject());
            else
                block[key] = ReadSetting(section, keyPath, byDefault);

            // Only a near miss is reported, since Akka's modules have keys that its defaults do not list.
            if (byDefault is null && defaults is not null && Spelling.Nearest(key, defaults.Items.Keys) is { } nearest)
                _warnings.Add(section.Remark(key, $"is not a setting of Akka. Did you mean '{nearest}'?"));
        }
        return block;
    }

    private JsonNode ReadSetting(Section section, string[] path, HoconValue? byDefault)
    {
        var key = path[^1];
        var name = string.Join('.', path);
        if (ClusterTuning.TryGetValue(name, out var kind))
            return section.Require(key, kind);
        if (ReservedAkkaKeys.ReasonFor(name, _isNode) is { } reason)
            throw section.Error(key, $"cannot be set: {reason}");
        if (byDefault?.IsObject() == true)
            throw section.Error(key, "must be a block in { }.");

        JsonNode value;
        if (path is ["loglevel" or "stdout-loglevel"])
            value = section.Require(key, LogLevel).ToUpperInvariant();
        else if (section.IsList(key))
            value = new JsonArray([.. section.Require(key, Values.Texts).Select(item => (JsonNode)item)]);
        else
            value = Respell(section.Require(key, Values.Text), byDefault?.GetString());
        if (byDefault is not null)
            RequireReadable(section, path, value);
        return value;
    }
}
