using Mq.Settings;

namespace Mq.Commands;

/// <summary>One argument of a command, given as a switch and a value.</summary>
internal sealed record CommandSwitch(
    string Flag,
    string Name,
    string Description,
    bool Required = false,
    bool Repeats = false
);

/// <summary>The values that a command was given, checked against the switches that it takes.</summary>
internal sealed class Switches
{
    private readonly ILookup<string, string> _values;

    public Switches(IReadOnlyList<CommandSwitch> known, IEnumerable<(string Flag, string Value)> given)
    {
        _values = given.ToLookup(pair => pair.Flag, pair => pair.Value);
        if (_values.FirstOrDefault(values => known.All(k => k.Flag != values.Key)) is { } unknown)
            throw new MqException(
                MqError.Invalid,
                $"There is no switch '{unknown.Key}'. Use: {string.Join(", ", known.Select(k => k.Flag))}."
            );
        if (known.FirstOrDefault(k => k.Required && !_values.Contains(k.Flag)) is { } missing)
            throw new MqException(MqError.Invalid, $"Give the {missing.Name} with {missing.Flag}.");
        if (known.FirstOrDefault(k => !k.Repeats && All(k).Length > 1) is { } repeated)
            throw new MqException(MqError.Invalid, $"Give {repeated.Flag} only once.");
    }

    public string this[CommandSwitch required] => All(required)[0];

    public string[] All(CommandSwitch which) => [.. _values[which.Flag]];

    public string? Optional(CommandSwitch which) => All(which).FirstOrDefault();

    public TimeSpan? Duration(CommandSwitch which) => Read(which, Values.Duration);

    public int? Number(CommandSwitch which, int min, int max) => Read(which, Values.Count(min, max));

    public T? Choice<T>(CommandSwitch which)
        where T : struct, Enum => Read(which, Values.OneOf<T>());

    private T? Read<T>(CommandSwitch which, ValueKind<T> kind)
        where T : struct =>
        Optional(which) is not { } text ? null
        : kind.TryRead(new TextNode(0, text), out var value) ? value
        : throw new MqException(MqError.Invalid, $"{which.Flag} is '{text}', but must be {kind.Expected}.");
}
