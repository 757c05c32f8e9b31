namespace Mq.AspNetCore.Access;

/// <summary>What a caller must be allowed in order to use a route. Every route has one in its metadata.</summary>
internal sealed class Permission
{
    private Permission(string name, string optionName)
    {
        Name = name;
        OptionName = optionName;
    }

    public static Permission Read { get; } = new("read", nameof(MqEndpointOptions.ReadPolicy));

    public static Permission Publish { get; } = new("publish", nameof(MqEndpointOptions.PublishPolicy));

    public static Permission Work { get; } = new("work", nameof(MqEndpointOptions.WorkPolicy));

    public static Permission Operate { get; } = new("operate", nameof(MqEndpointOptions.OperatePolicy));

    /// <summary>A part of <see cref="Operate"/> that can be given alone, since an approver need not purge.</summary>
    public static Permission Signal { get; } = new("signal", nameof(MqEndpointOptions.SignalPolicy));

    /// <summary>Marks a route for every caller who has at least one of <see cref="All"/>.</summary>
    public static Permission Any { get; } = new("use Mq", optionName: "policy");

    /// <summary>Those that a caller can be given.</summary>
    public static IReadOnlyList<Permission> All { get; } = [Read, Publish, Work, Operate, Signal];

    public string Name { get; }

    /// <summary>The option that names the application's policy for it.</summary>
    public string OptionName { get; }
}
