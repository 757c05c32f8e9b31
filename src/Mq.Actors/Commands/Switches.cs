using System.Globalization;
using Mq.Settings;

namespace Mq.Commands;

/// <summary>One argument of a command, given as a switch and a value.</summary>
internal sealed record CommandSwitch(string Flag, string Name, string Description, bool Required = false, bool Repeats = false);

/// <summary>The values that a command was given, checked against the switches that it takes.</summary>
internal sealed class Switches
{
    private readonly ILookup<string, string> _values;

    public Switches(IReadOnlyList<CommandSwitch> known, IEnumerable<(string Flag, string Value)> given)
    {
        _values = given.ToLookup(pair => pair.Flag, pair => pair.Value);
        if (_values.FirstOrDefault(values => known.All(k => k.Flag != values.Key)) is { } unknown)
            throw new MqException(MqError.Invalid, $"There is no switch '{unknown.Key}'. Use: {string.Join(", ", known.Select(k => k.Flag))}.");
        if (known.FirstOrDefault(k => k.Required && !_values.Contains(k.Flag)) is { } missing)
            throw new MqException(MqError.Invalid, $"Give the {missing.Name} with {missing.Flag}.");
        if (known.FirstOrDefault(k => !k.Repeats && All(k).Length > 1) is { } repeated)
            throw new MqException(MqError.Invalid, $"Give {repeated.Flag} only once.");
    }

    public string this[CommandSwitch required] => All(required)[0];

    public string[] All(CommandSwitch which) => [.. _values[which.Flag]];

    public string? Optional(CommandSwitch which) => All(which).FirstOrDefault();

    public TimeSpan? Duration(CommandSwitch which) => Optional(which) is not { } text
        ? null
        : Durations.TryParse(text, out var duration) ? duration : throw Bad(which, "a duration such as 250ms, 5s or 2h");

    public int? Number(CommandSwitch which, int min, int max) => Optional(which) is not { } text
        ? null
        : int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var number) && number >= min && number <= max
            ? number
            : throw Bad(which, $"a whole number from {min} to {max}");

    /// <summary>The value that is named, or the first one if the switch is missing.</summary>
    public T Choice<T>(CommandSwitch which) where T : struct, Enum
    {
        var choices = Enum.GetValues<T>();
        var words = Array.ConvertAll(choices, choice => Layout.Word(choice));
        var index = Array.IndexOf(words, Optional(which) ?? words[0]);
        return index >= 0 ? choices[index] : throw Bad(which, "one of " + string.Join(", ", words));
    }

    private MqException Bad(CommandSwitch which, string expected) => new(MqError.Invalid, $"{which.Flag} is '{this[which]}', but must be {expected}.");
}
