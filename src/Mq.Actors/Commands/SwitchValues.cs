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
internal sealed class SwitchValues
{
    private readonly ILookup<string, string> _valuesByFlag;

    public SwitchValues(IReadOnlyList<CommandSwitch> switches, IEnumerable<(string Flag, string Value)> arguments)
    {
        _valuesByFlag = arguments.ToLookup(argument => argument.Flag, argument => argument.Value);
        RefuseUnknown(switches);
        RefuseMissing(switches);
        RefuseRepeated(switches);
    }

    public string this[CommandSwitch required] => All(required)[0];

    public string[] All(CommandSwitch commandSwitch) => [.. _valuesByFlag[commandSwitch.Flag]];

    public string? Optional(CommandSwitch commandSwitch) => All(commandSwitch).FirstOrDefault();

    public TimeSpan? Duration(CommandSwitch commandSwitch) => Read(commandSwitch, Values.Duration);

    public int? Number(CommandSwitch commandSwitch, int min, int max) => Read(commandSwitch, Values.Count(min, max));

    public T? Choice<T>(CommandSwitch commandSwitch)
        where T : struct, Enum => Read(commandSwitch, Values.OneOf<T>());

    private static MqException Invalid(string message) => new(MqError.Invalid, message);

    private void RefuseUnknown(IReadOnlyList<CommandSwitch> switches)
    {
        var knownFlags = switches.Select(commandSwitch => commandSwitch.Flag).ToList();
        foreach (var given in _valuesByFlag)
        {
            if (!knownFlags.Contains(given.Key))
                throw Invalid($"There is no switch '{given.Key}'. Use: {string.Join(", ", knownFlags)}.");
        }
    }

    private void RefuseMissing(IReadOnlyList<CommandSwitch> switches)
    {
        foreach (var commandSwitch in switches)
        {
            if (commandSwitch.Required && !_valuesByFlag.Contains(commandSwitch.Flag))
                throw Invalid($"Give the {commandSwitch.Name} with {commandSwitch.Flag}.");
        }
    }

    private void RefuseRepeated(IReadOnlyList<CommandSwitch> switches)
    {
        foreach (var commandSwitch in switches)
        {
            if (!commandSwitch.Repeats && All(commandSwitch).Length > 1)
                throw Invalid($"Give {commandSwitch.Flag} only once.");
        }
    }

    private T? Read<T>(CommandSwitch commandSwitch, ValueKind<T> kind)
        where T : struct
    {
        var text = Optional(commandSwitch);
        if (text is null)
            return null;
        if (!kind.TryRead(new TextNode(Origin.Unknown, text), out var value))
            throw Invalid($"{commandSwitch.Flag} is '{text}', but must be {kind.Expected}.");
        return value;
    }
}
