using Microsoft.AspNetCore.Authorization;
using Mq.AspNetCore.Access;

namespace Mq;

/// <summary>The names of the application's authorization policies that guard Mq's routes.</summary>
/// <remarks>
/// A caller must meet the route's policy here, and also whatever <c>RequireAuthorization</c> asks for. If some policies
/// are set, a route that has neither kind is refused to everyone.
/// </remarks>
public sealed class MqEndpointOptions
{
    /// <summary>For the dashboard, status, messages, dead letters and the audit log.</summary>
    public string? ReadPolicy { get; set; }

    /// <summary>For publishing messages and batches.</summary>
    public string? PublishPolicy { get; set; }

    /// <summary>For a worker's routes: take, peek, ack, nack, postpone and renew.</summary>
    public string? WorkPolicy { get; set; }

    /// <summary>For cancel, redrive, retry, purge, changes to consumers, and backup.</summary>
    public string? OperatePolicy { get; set; }

    /// <summary>For approving and rejecting messages. By default it is <see cref="OperatePolicy"/>.</summary>
    public string? SignalPolicy { get; set; }

    internal bool HasAnyPolicy => Permission.All.Any(permission => PolicyFor(permission) is not null);

    internal string? PolicyFor(Permission permission)
    {
        if (permission == Permission.Any)
            return null;
        if (permission == Permission.Read)
            return ReadPolicy;
        if (permission == Permission.Publish)
            return PublishPolicy;
        if (permission == Permission.Signal)
            return SignalPolicy ?? OperatePolicy;
        return permission == Permission.Work ? WorkPolicy : OperatePolicy;
    }

    /// <param name="policies">The application's policies, or null if it has no authorization services.</param>
    internal void Validate(IAuthorizationPolicyProvider? policies)
    {
        foreach (var permission in Permission.All)
        {
            var name = PolicyFor(permission);
            if (name is null)
                continue;
            // ASP.NET Core takes a blank name for the default policy, which lets in every user who has signed in.
            if (string.IsNullOrWhiteSpace(name))
                throw new MqException(MqError.Invalid, $"{permission.OptionName} is blank. Give it a policy's name.");
            if (IsUnknown(name, policies))
            {
                var message = $"{permission.OptionName} is '{name}', but the application has no policy of that name.";
                throw new MqException(MqError.Invalid, $"{message} Add it with AddAuthorizationBuilder().AddPolicy.");
            }
        }
    }

    private static bool IsUnknown(string name, IAuthorizationPolicyProvider? policies)
    {
        if (policies is null)
            return true;
        // The default provider answers at once. An application's own may need a request or a database.
        var isDefault = policies.GetType() == typeof(DefaultAuthorizationPolicyProvider);
        return isDefault && policies.GetPolicyAsync(name).Result is null;
    }
}
